!> A second difference along one line: the unit from which every diffusion and pressure operator is built.
module sph_line_operator
  use sph_kinds, only: dp
  implicit none
  private
  public :: line_operator, make_line, closed_diagonal

  !> (L x)(i) = lower(i) x(i - 1) + diagonal(i) x(i) + upper(i) x(i + 1), for i = 1..n.
  !> Beyond an end, x is slope times its neighbour, plus boundary data; a cyclic line wraps instead.
  type :: line_operator
    integer :: n = 0
    logical :: cyclic = .false.
    real(dp) :: slope(2) = 0
    real(dp), allocatable :: lower(:), diagonal(:), upper(:)
    real(dp), allocatable :: mass(:)  ! L is symmetric in the inner product with these weights
  end type line_operator

contains

  !> Sets L x = (difference of link times the difference of x)/mass - sink x. link(i) joins i and i + 1.
  pure subroutine make_line(link, mass, slope, cyclic, line, sink)
    real(dp), intent(in) :: link(0:), mass(:), slope(2)
    logical, intent(in) :: cyclic
    type(line_operator), intent(out) :: line
    real(dp), intent(in), optional :: sink(:)

    line%n = size(mass)
    line%cyclic = cyclic
    if (.not. cyclic) line%slope = slope
    line%mass = mass
    line%lower = link(0:line%n - 1)/mass
    line%upper = link(1:line%n)/mass
    line%diagonal = -line%lower - line%upper
    if (present(sink)) line%diagonal = line%diagonal - sink
  end subroutine make_line

  !> The diagonal with the end conditions folded in.
  pure real(dp) function closed_diagonal(line, i) result(diagonal)
    type(line_operator), intent(in) :: line
    integer, intent(in) :: i

    diagonal = line%diagonal(i)
    if (i == 1) diagonal = diagonal + line%slope(1)*line%lower(i)
    if (i == line%n) diagonal = diagonal + line%slope(2)*line%upper(i)
  end function closed_diagonal
end module sph_line_operator
