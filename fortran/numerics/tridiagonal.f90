!> Solves (1 - b L) x = d along the slow index of an array, for many lines at once.
module sph_tridiagonal
  use sph_kinds, only: dp
  use sph_line_operator, only: closed_diagonal, line_operator
  implicit none
  private
  public :: line_factors, reserve_factors, factor_line, solve_rows

  !> Elimination is y(i) = scale(i) d(i) + forward(i) y(i - 1); substitution is x(i) = y(i) + backward(i) x(i + 1).
  type :: line_factors
    real(dp), allocatable :: scale(:), forward(:), backward(:)
    ! A cyclic line is solved as an open one, plus `response` times `blend` times the sum of its ends.
    real(dp), allocatable :: response(:)
    real(dp) :: blend = 0
  end type line_factors

contains

  !> Rows past the end of the operator keep zero factors, so they solve to zero.
  pure subroutine reserve_factors(n, factors)
    integer, intent(in) :: n
    type(line_factors), intent(out) :: factors

    allocate (factors%scale(n), factors%forward(n), factors%backward(n), factors%response(n), source=0.0_dp)
  end subroutine reserve_factors

  pure subroutine factor_line(line, b, factors)
    type(line_operator), intent(in) :: line
    real(dp), intent(in) :: b
    type(line_factors), intent(inout) :: factors
    real(dp) :: pivot, previous, top, bottom
    integer :: i

    ! Sherman-Morrison: a cyclic matrix is an open one minus (top, bottom) (1, 1)^T on its two ends.
    top = merge(b*line%lower(1), 0.0_dp, line%cyclic)
    bottom = merge(b*line%upper(line%n), 0.0_dp, line%cyclic)
    previous = 0
    do i = 1, line%n
      pivot = 1 - b*closed_diagonal(line, i) - b*line%lower(i)*previous
      if (i == 1) pivot = pivot + top
      if (i == line%n) pivot = pivot + bottom
      factors%scale(i) = 1/pivot
      factors%forward(i) = b*line%lower(i)*factors%scale(i)
      previous = b*line%upper(i)*factors%scale(i)
      factors%backward(i) = previous
    end do
    factors%forward(1) = 0
    factors%backward(line%n) = 0
    if (.not. line%cyclic) return
    associate (z => factors%response, n => line%n)
      z = 0
      z(1) = top*factors%scale(1)
      z(n) = bottom*factors%scale(n)
      do i = 2, n
        z(i) = z(i) + factors%forward(i)*z(i - 1)
      end do
      do i = n - 1, 1, -1
        z(i) = z(i) + factors%backward(i)*z(i + 1)
      end do
      factors%blend = 1/(1 - z(1) - z(n))
    end associate
  end subroutine factor_line

  !> Solves in place for the lines x(1:width, 1:line%n). Row 0 is used as scratch and left at zero.
  pure subroutine solve_rows(line, factors, ld, width, x)
    type(line_operator), intent(in) :: line
    type(line_factors), intent(in) :: factors
    integer, intent(in) :: ld, width
    real(dp), intent(inout) :: x(0:ld - 1, 0:line%n)
    integer :: i, j

    x(1:width, 1) = factors%scale(1)*x(1:width, 1)
    do j = 2, line%n
      !$omp simd
      do i = 1, width
        x(i, j) = factors%scale(j)*x(i, j) + factors%forward(j)*x(i, j - 1)
      end do
    end do
    do j = line%n - 1, 1, -1
      !$omp simd
      do i = 1, width
        x(i, j) = x(i, j) + factors%backward(j)*x(i, j + 1)
      end do
    end do
    if (.not. line%cyclic) return
    x(1:width, 0) = factors%blend*(x(1:width, 1) + x(1:width, line%n))
    do j = 1, line%n
      !$omp simd
      do i = 1, width
        x(i, j) = x(i, j) + factors%response(j)*x(i, 0)
      end do
    end do
    x(1:width, 0) = 0
  end subroutine solve_rows
end module sph_tridiagonal
