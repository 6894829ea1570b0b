!> Sums and products of whole slots. Products come layer by layer, so that their total does not depend on threads or processes.
module sph_slot_algebra
  use sph_arrays, only: accumulate
  use sph_chords, only: chord_metrics
  use sph_kinds, only: dp, wp
  use sph_stokes_state, only: stokes_state
  implicit none
  private
  public :: blend_pairs, multiply_layers, add_pattern

contains

  !> Pair `out` becomes a x + b y, halos included. It may be either of them.
  subroutine blend_pairs(s, a, x, b, y, out)
    type(stokes_state), intent(in) :: s
    real(wp), intent(in) :: a, b
    integer, intent(in) :: x, y, out
    integer :: k, potential

    !$omp parallel do num_threads(s%threads) private(potential)
    do k = s%first - 2, s%last + 2
      do potential = 0, 1
        call blend_layer(size(s%work(:, :, k, 1)), size(s%work, 3), size(s%work, 4), k - s%first + 3, a, x + potential, &
                         b, y + potential, out + potential, s%work)
      end do
    end do
  end subroutine blend_pairs

  pure subroutine blend_layer(n, layers, slots, k, a, x, b, y, out, work)
    integer, value :: n, layers, slots, k, x, y, out
    real(wp), value :: a, b
    real(wp), intent(inout) :: work(n, layers, slots)
    integer :: i

    !$omp simd
    do i = 1, n
      work(i, k, out) = a*work(i, k, x) + b*work(i, k, y)
    end do
  end subroutine blend_layer

  !> The dot product of each own layer of x with that of y; or with y itself, if that is one surface. Ghosts in longitude
  !> do not count.
  subroutine multiply_layers(s, x, y, products)
    type(stokes_state), intent(in) :: s
    real(wp), intent(in), contiguous :: x(:, :, :), y(:, :, :)
    real(dp), intent(out) :: products(size(x, 3))
    integer :: k

    !$omp parallel do num_threads(s%threads)
    do k = 1, size(x, 3)
      products(k) = surface_product(s%chords, x(:, :, k), y(:, :, min(k, size(y, 3))))
    end do
  end subroutine multiply_layers

  pure real(dp) function surface_product(c, x, y)
    type(chord_metrics), intent(in) :: c
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: x, y
    real(dp) :: ring(c%nl)
    integer :: j

    ring = 0
    do j = 0, c%nc
      ring = ring + x(1:c%nl, j)*y(1:c%nl, j)
    end do
    surface_product = sum(ring)
  end function surface_product

  !> Adds to each layer of x its own multiple of one surface.
  subroutine add_pattern(s, amounts, pattern, x)
    type(stokes_state), intent(in) :: s
    real(dp), intent(in) :: amounts(:)
    real(wp), intent(in), contiguous :: pattern(:, :, :)
    real(wp), intent(inout), contiguous :: x(:, :, :)
    integer :: k

    !$omp parallel do num_threads(s%threads)
    do k = 1, size(x, 3)
      call accumulate(size(pattern), real(amounts(k), wp), pattern, x(:, :, k))
    end do
  end subroutine add_pattern
end module sph_slot_algebra
