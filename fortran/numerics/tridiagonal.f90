!> Solves (1 - b L) x = d along the slow index of an array, for many lines at once.
module sph_tridiagonal
  use sph_cache, only: lead, line_length => line, prefetch
  use sph_kinds, only: dp, pairs, wp
  use sph_line_operator, only: closed_diagonal, line_operator
  implicit none
  private
  public :: line_factors, reserve_factors, factor_line, find_pivots, pick_factors, eliminate_rows, substitute_rows

  !> Elimination is y(i) = scale(i) d(i) + forward(i) y(i - 1); substitution is x(i) = y(i) + backward(i) x(i + 1).
  type :: line_factors
    real(wp), allocatable :: band(:, :)  ! the lower, the main and the upper diagonal of L, with its ends closed
    real(wp), allocatable :: scale(:), forward(:), backward(:)
    real(wp), allocatable :: onward(:)     ! forward, for y(i)/scale(i)
    real(wp), allocatable :: scales(:, :)  ! for several b: (place, row); see find_pivots
    ! A cyclic line is solved as an open one, plus `response` times `blend` times the sum of its ends.
    real(wp), allocatable :: response(:)
    real(wp) :: blend = 0
  end type line_factors

contains

  !> Readies the factors for one line, whose b may change from solve to solve.
  !> Any `rows` past its end keep zero factors, so they solve to zero.
  pure subroutine reserve_factors(line, rows, factors)
    type(line_operator), intent(in) :: line
    integer, intent(in) :: rows
    type(line_factors), intent(out) :: factors
    integer :: i

    allocate (factors%scale(rows), factors%forward(rows), factors%backward(0:rows), factors%response(rows), source=0.0_wp)
    allocate (factors%onward(rows), factors%scales(pairs, line%n), factors%band(line%n, 3), source=0.0_wp)
    associate (n => line%n, band => factors%band)
      band(2:, 1) = real(line%lower(2:), wp)
      band(:, 2) = real([(closed_diagonal(line, i), i=1, n)], wp)
      band(:n - 1, 3) = real(line%upper(:n - 1), wp)
      ! Sherman-Morrison: a cyclic matrix is an open one plus (lower(1), upper(n)) (1, 1)^T on its two ends.
      if (line%cyclic) band(1, 2) = band(1, 2) - real(line%lower(1), wp)
      if (line%cyclic) band(n, 2) = band(n, 2) - real(line%upper(n), wp)
    end associate
  end subroutine reserve_factors

  pure subroutine factor_line(line, b, factors)
    type(line_operator), intent(in) :: line
    real(dp), intent(in) :: b
    type(line_factors), intent(inout) :: factors

    call find_pivots(line, spread(real(b, wp), 1, pairs), factors)
    call pick_factors(line, real(b, wp), 1, factors)
  end subroutine factor_line

  !> Each pivot waits for a division by the one before, so several values of b go side by side.
  pure subroutine find_pivots(line, b, factors)
    type(line_operator), intent(in) :: line
    real(wp), intent(in) :: b(pairs)
    type(line_factors), intent(inout) :: factors
    real(wp) :: backward(pairs), scale(pairs), row(3)
    integer :: i, l

    backward = 0
    do i = 1, line%n
      row = factors%band(i, :)
      !$omp simd
      do l = 1, pairs
        scale(l) = 1/(1 - b(l)*row(2) - b(l)*row(1)*backward(l))
        backward(l) = b(l)*row(3)*scale(l)
      end do
      factors%scales(:, i) = scale
    end do
  end subroutine find_pivots

  !> Completes the factors for the b that came at that `place` among them.
  pure subroutine pick_factors(line, b, place, factors)
    type(line_operator), intent(in) :: line
    real(wp), value :: b
    integer, value :: place
    type(line_factors), intent(inout) :: factors

    associate (n => line%n)
      factors%scale(1:n) = factors%scales(place, :)
      factors%forward(:n) = b*factors%band(:, 1)*factors%scale(1:n)
      factors%backward(1:n) = b*factors%band(:, 3)*factors%scale(1:n)
      factors%onward(2:n) = b*factors%band(2:, 1)*factors%scale(:n - 1)
    end associate
    if (line%cyclic) call find_response(line, b, factors)
  end subroutine pick_factors

  pure subroutine find_response(line, b, factors)
    type(line_operator), intent(in) :: line
    real(wp), intent(in) :: b
    type(line_factors), intent(inout) :: factors
    integer :: i

    associate (z => factors%response, n => line%n)
      z = 0
      z(1) = b*real(line%lower(1), wp)*factors%scale(1)
      z(n) = b*real(line%upper(n), wp)*factors%scale(n)
      do i = 2, n
        z(i) = z(i) + factors%forward(i)*z(i - 1)
      end do
      do i = n - 1, 1, -1
        z(i) = z(i) + factors%backward(i)*z(i + 1)
      end do
      factors%blend = 1/(1 - z(1) - z(n))
    end associate
  end subroutine find_response

  !> The first half of y = fresh (1 - b L)^-1 d + kept y, on the rows `first` to `last` of a line, as if it had no others.
  !> It takes `pairs` rows from j0 on, of the lines y(1:width, :); those of d lie side by side. `previous` is scratch that must
  !> last from call to call. It undoes on the old y what `substitute_rows` will do to the sum, so the solution needs no array.
  pure subroutine eliminate_rows(factors, fresh, kept, j0, first, last, ld, width, previous, d, y)
    type(line_factors), intent(in) :: factors
    real(wp), value :: fresh, kept
    integer, value :: j0, first, last, ld, width
    real(wp), intent(in) :: d(size(factors%scales, 1), width)  ! given as a constant, that makes gfortran load all rows for two
    real(wp), intent(inout) :: previous(width), y(ld, first:last)
    real(wp) :: scale(2), onward(2), backward(2), one, two, here, next, after
    integer :: i, j, rows(3)

    if (j0 == first) previous = 0
    do j = j0, min(j0 + pairs - 1, last), 2
      rows = min([j, j + 1, j + 2], last)
      scale = fresh*factors%scale(rows(:2))
      onward = factors%onward(rows(:2))
      backward = merge(kept*factors%backward(rows(:2)), 0.0_wp, rows(:2) < last)
      !$omp simd
      do i = 1, width
        one = d(j - j0 + 1, i) + onward(1)*previous(i)
        two = d(j - j0 + 2, i) + onward(2)*one
        here = y(i, rows(1))
        next = y(i, rows(2))
        after = y(i, rows(3))
        previous(i) = two
        y(i, rows(2)) = scale(2)*two + (kept*next - backward(2)*after)  ! first: after the last row it is junk
        y(i, rows(1)) = scale(1)*one + (kept*here - backward(1)*next)
      end do
    end do
  end subroutine eliminate_rows

  !> The second half, once those rows are eliminated. It runs backward through memory, in whole cache lines.
  !> A cyclic line is left open: see `line_factors`.
  pure subroutine substitute_rows(factors, first, last, ld, width, y)
    type(line_factors), intent(in) :: factors
    integer, value :: first, last, ld, width
    real(wp), intent(inout) :: y(ld, first:last)
    real(wp) :: backward
    integer :: start, i, j

    do j = last - 1, first, -1
      backward = factors%backward(j)
      do start = line_length*((width - 1)/line_length), 0, -line_length
        call prefetch(y(start + 1, j), -lead)
        !$omp simd
        do i = start + 1, start + line_length
          y(i, j) = y(i, j) + backward*y(i, j + 1)
        end do
      end do
    end do
  end subroutine substitute_rows
end module sph_tridiagonal
