!> Solves (1 - b L) x = d along the slow index of an array, for many lines at once.
module sph_tridiagonal
  use sph_kinds, only: dp
  use sph_line_operator, only: closed_diagonal, line_operator
  implicit none
  private
  public :: line_factors, reserve_factors, factor_line, eliminate_rows, substitute_rows

  !> Elimination is y(i) = scale(i) d(i) + forward(i) y(i - 1); substitution is x(i) = y(i) + backward(i) x(i + 1).
  type :: line_factors
    real(dp), allocatable :: band(:, :)  ! (lower, diagonal or upper, row) of L, with its ends closed
    real(dp), allocatable :: scale(:), forward(:), backward(:)
    ! A cyclic line is solved as an open one, plus `response` times `blend` times the sum of its ends.
    real(dp), allocatable :: response(:)
    real(dp) :: blend = 0
  end type line_factors

contains

  !> Readies the factors for one line, whose b may change from solve to solve.
  !> Any `rows` past its end keep zero factors, so they solve to zero.
  pure subroutine reserve_factors(line, rows, factors)
    type(line_operator), intent(in) :: line
    integer, intent(in) :: rows
    type(line_factors), intent(out) :: factors
    integer :: i

    allocate (factors%scale(rows), factors%forward(rows), factors%backward(0:rows), factors%response(rows), source=0.0_dp)
    allocate (factors%band(3, line%n + 1), source=0.0_dp)
    associate (n => line%n, band => factors%band)
      band(1, 2:n) = line%lower(2:)
      band(2, :n) = [(closed_diagonal(line, i), i=1, n)]
      band(3, :n - 1) = line%upper(:n - 1)
      ! Sherman-Morrison: a cyclic matrix is an open one plus (lower(1), upper(n)) (1, 1)^T on its two ends.
      if (line%cyclic) band(2, 1) = band(2, 1) - line%lower(1)
      if (line%cyclic) band(2, n) = band(2, n) - line%upper(n)
    end associate
  end subroutine reserve_factors

  pure subroutine factor_line(line, b, factors)
    type(line_operator), intent(in) :: line
    real(dp), intent(in) :: b
    type(line_factors), intent(inout) :: factors
    integer :: i

    do i = 1, line%n
      factors%scale(i) = row_scale(factors%band(:, i), b, factors%backward(i - 1))
      factors%forward(i) = b*factors%band(1, i)*factors%scale(i)
      factors%backward(i) = b*factors%band(3, i)*factors%scale(i)
    end do
    if (line%cyclic) call find_response(line, b, factors)
  end subroutine factor_line

  !> One over the pivot of a row, given `backward` of the row before.
  pure real(dp) function row_scale(row, b, backward)
    real(dp), intent(in) :: row(3), b, backward

    row_scale = 1/(1 - b*row(2) - b*row(1)*backward)
  end function row_scale

  pure subroutine find_response(line, b, factors)
    type(line_operator), intent(in) :: line
    real(dp), intent(in) :: b
    type(line_factors), intent(inout) :: factors
    integer :: i

    associate (z => factors%response, n => line%n)
      z = 0
      z(1) = b*line%lower(1)*factors%scale(1)
      z(n) = b*line%upper(n)*factors%scale(n)
      do i = 2, n
        z(i) = z(i) + factors%forward(i)*z(i - 1)
      end do
      do i = n - 1, 1, -1
        z(i) = z(i) + factors%backward(i)*z(i + 1)
      end do
      factors%blend = 1/(1 - z(1) - z(n))
    end associate
  end subroutine find_response

  !> The first half of y = fresh (1 - b L)^-1 d + kept y, for the lines y(1:width, :), a few rows j0..j1 at a time.
  !> It undoes on the old y what `substitute_rows` will do to the sum, so the solution needs no array of its own.
  !> Each row is factored while the one before is eliminated, and d is left at zero. `previous` is scratch that
  !> must last from call to call, as is row 0 of y.
  pure subroutine eliminate_rows(line, b, fresh, kept, j0, j1, ld, width, factors, previous, d, y)
    type(line_operator), intent(in) :: line
    real(dp), value :: b, fresh, kept
    integer, value :: j0, j1, ld, width
    type(line_factors), intent(inout) :: factors
    real(dp), intent(inout) :: previous(width), d(0:ld - 1, j0:j1), y(0:ld - 1, 0:line%n + 1)
    real(dp) :: next, scale, forward, backward
    integer :: i, j

    if (j0 == 1) previous = 0
    if (j0 == 1 .and. line%cyclic) then
      call factor_line(line, b, factors)
      y(1:width, 0) = kept*(y(1:width, 1) + y(1:width, line%n))
    end if
    next = row_scale(factors%band(:, j0), b, factors%backward(j0 - 1))
    do j = j0, j1
      scale = fresh*next
      forward = b*factors%band(1, j)*next
      backward = b*factors%band(3, j)*next
      factors%backward(j) = backward
      next = row_scale(factors%band(:, j + 1), b, backward)
      !$omp simd
      do i = 1, width
        previous(i) = scale*d(i, j) + forward*previous(i)
        y(i, j) = previous(i) + kept*(y(i, j) - backward*y(i, j + 1))
        d(i, j) = 0
      end do
    end do
  end subroutine eliminate_rows

  !> The second half, once all rows are eliminated.
  pure subroutine substitute_rows(line, factors, ld, width, y)
    type(line_operator), intent(in) :: line
    type(line_factors), intent(in) :: factors
    integer, value :: ld, width
    real(dp), intent(inout) :: y(0:ld - 1, 0:line%n)
    real(dp) :: backward
    integer :: i, j

    do j = line%n - 1, 1, -1
      backward = factors%backward(j)
      !$omp simd
      do i = 1, width
        y(i, j) = y(i, j) + backward*y(i, j + 1)
      end do
    end do
    if (.not. line%cyclic) return
    y(1:width, 0) = factors%blend*(y(1:width, 1) + y(1:width, line%n) - y(1:width, 0))
    do j = 1, line%n
      !$omp simd
      do i = 1, width
        y(i, j) = y(i, j) + factors%response(j)*y(i, 0)
      end do
    end do
  end subroutine substitute_rows
end module sph_tridiagonal
