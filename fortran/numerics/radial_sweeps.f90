!> Solves (T + sink + value dr) x = -f along the slow index, for a bundle of rows with a value each. T is minus the second
!> difference whose links are given.
!> The rows of a bundle lie in two runs of a column, which start after at(1) and at(2).
module sph_radial_sweeps
  use sph_kinds, only: lanes, pairs, wp
  implicit none
  private
  public :: factor_bundles, sweep_up, sweep_down

contains

  !> `pin` ties down the first row, whose matrix is singular, at its last step.
  !> Each pivot is its upward link plus an `excess`, found without a subtraction: for long waves that would lose most digits.
  pure subroutine factor_bundles(nr, bundles, link, dr, sink, pin, values, scale)
    integer, value :: nr, bundles
    real(wp), intent(in) :: link(0:nr), dr(nr), sink(nr), values(lanes, bundles)
    logical, value :: pin
    real(wp), intent(out) :: scale(lanes, nr, bundles)
    real(wp) :: pinning(lanes), excess(lanes, bundles)
    integer :: k, b, l

    excess = link(0) + sink(1) + dr(1)*values
    scale(:, 1, :) = 1/(excess + link(1))
    pinning = 0
    do k = 2, nr
      if (pin .and. k == nr) pinning(1) = link(k - 1)
      do b = 1, bundles
        !$omp simd
        do l = 1, lanes
          excess(l, b) = link(k - 1)*scale(l, k - 1, b)*excess(l, b) + (sink(k) + dr(k)*values(l, b))
          scale(l, k, b) = 1/(excess(l, b) + link(k) + pinning(l))
        end do
        if (k == nr) pinning = 0
      end do
    end do
  end subroutine factor_bundles

  !> Eliminates the columns of f, which lie `stride` apart, into `half_solved`.
  pure subroutine sweep_up(nr, link, scale, f, stride, at, half_solved)
    integer, value :: nr, stride
    integer, intent(in) :: at(2)
    ! allow(assumed-size)
    real(wp), intent(in) :: link(0:nr), scale(pairs, 2, nr), f(stride, *)
    real(wp), intent(out) :: half_solved(pairs, 2, nr)
    real(wp) :: carried(pairs, 2), onward(pairs, 2)
    integer :: k, run, l

    carried = 0
    onward = 0
    do k = 1, nr
      !GCC$ unroll 2
      do run = 1, 2
        !$omp simd
        do l = 1, pairs
          carried(l, run) = onward(l, run)*carried(l, run) - f(at(run) + l, k)
          half_solved(l, run, k) = carried(l, run)
          onward(l, run) = link(k)*scale(l, run, k)
        end do
      end do
    end do
  end subroutine sweep_up

  !> Substitutes into the columns of x.
  pure subroutine sweep_down(nr, link, scale, half_solved, x, stride, at)
    integer, value :: nr, stride
    integer, intent(in) :: at(2)
    real(wp), intent(in) :: link(0:nr), scale(pairs, 2, nr), half_solved(pairs, 2, nr)
    ! allow(assumed-size)
    real(wp), intent(inout) :: x(stride, *)
    real(wp) :: carried(pairs, 2), onward(pairs, 2)
    integer :: k, run, l

    carried = 0
    onward = 0
    do k = nr, 1, -1
      !GCC$ unroll 2
      do run = 1, 2
        !$omp simd
        do l = 1, pairs
          carried(l, run) = onward(l, run)*carried(l, run) + half_solved(l, run, k)
          x(at(run) + l, k) = scale(l, run, k)*carried(l, run)
          onward(l, run) = link(k - 1)*scale(l, run, k)
        end do
      end do
    end do
  end subroutine sweep_down
end module sph_radial_sweeps
