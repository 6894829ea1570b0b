!> One number for each ring of the field, from which the step control tells how it changes; see sph_sketch.
module sph_magnetic_ring_sums
  use sph_kinds, only: dp, int64, wp
  use sph_magnetic_metrics, only: magnetic_metrics
  implicit none
  private
  public :: draw_signs, sum_rings

contains

  !> From Park and Miller's generator, so that they are the same everywhere.
  pure subroutine draw_signs(nl, signs)
    integer, intent(in) :: nl
    real(wp), allocatable, intent(out) :: signs(:)
    integer(int64) :: drawn
    integer :: i

    allocate (signs(4*nl + 256))
    drawn = 20011
    do i = 1, size(signs)
      drawn = mod(48271*drawn, 2147483647_int64)
      signs(i) = merge(1, -1, btest(drawn, 30))
    end do
  end subroutine draw_signs

  !> Over the three components in layer k, each value with a random sign.
  pure subroutine sum_rings(g, k, signs, br, bt, bl, sums)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: k
    real(wp), intent(in), contiguous :: signs(:)
    real(wp), intent(in), dimension(0:g%ld - 1, 0:g%nc + 1) :: br, bt, bl
    real(dp), intent(out) :: sums(g%nc)
    real(wp) :: total
    integer :: i, j, start

    do j = 1, g%nc
      start = int(mod(7919_int64*j*j + 104729_int64*k*(k + j), int(size(signs) - 3*g%nl, int64)))
      total = 0
      !$omp simd reduction(+:total)
      do i = 1, g%nl
        total = total + (signs(start + i)*br(i, j) + signs(start + g%nl + i)*bt(i, j) + signs(start + 2*g%nl + i)*bl(i, j))
      end do
      sums(j) = total
    end do
  end subroutine sum_rings
end module sph_magnetic_ring_sums
