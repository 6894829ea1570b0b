!> Work on plain runs of values. Written out on a pointer array, even a contiguous one, it would not be vectorised.
module sph_arrays
  use sph_kinds, only: wp
  implicit none
  private
  public :: clear, copy, accumulate, combine

contains

  pure subroutine clear(n, x)
    integer, intent(in) :: n
    real(wp), intent(out) :: x(n)

    x = 0
  end subroutine clear

  pure subroutine copy(n, from, to)
    integer, intent(in) :: n
    real(wp), intent(in) :: from(n)
    real(wp), intent(out) :: to(n)

    to = from
  end subroutine copy

  pure subroutine accumulate(n, factor, x, total)
    integer, intent(in) :: n
    real(wp), intent(in) :: factor, x(n)
    real(wp), intent(inout) :: total(n)

    if (abs(factor) > 0) total = total + factor*x
  end subroutine accumulate

  pure subroutine combine(n, a, x, b, y, total)
    integer, intent(in) :: n
    real(wp), intent(in) :: a, x(n), b, y(n)
    real(wp), intent(out) :: total(n)

    total = a*x + b*y
  end subroutine combine
end module sph_arrays
