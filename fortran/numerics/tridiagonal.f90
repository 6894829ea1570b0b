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

  !> The first half of y = fresh (1 - b L)^-1 d + kept y, for the lines y(1:width, :), `pairs` rows from j0 on at a time.
  !> It undoes on the old y what `substitute_rows` will do to the sum, so the solution needs no array of its own.
  !> The rows of d lie side by side. `previous` is scratch that must last from call to call, as is row 0 of y; row n + 1 is zero.
  pure subroutine eliminate_rows(line, factors, fresh, kept, j0, ld, width, previous, d, y)
    type(line_operator), intent(in) :: line
    type(line_factors), intent(in) :: factors
    real(wp), value :: fresh, kept
    integer, value :: j0, ld, width
    real(wp), intent(in) :: d(pairs, width)
    real(wp), intent(inout) :: previous(width), y(0:ld - 1, 0:line%n + 1)
    real(wp), dimension(pairs) :: scale, onward, backward
    real(wp) :: unscaled, here, after
    integer :: i, l, rows(pairs + 1)

    if (j0 == 1) previous = 0
    if (j0 == 1 .and. line%cyclic) y(1:width, 0) = kept*(y(1:width, 1) + y(1:width, line%n))
    do l = 1, pairs
      scale(l) = fresh*factors%scale(j0 + l - 1)
      onward(l) = factors%onward(j0 + l - 1)
      backward(l) = factors%backward(j0 + l - 1)
    end do
    do l = 1, pairs + 1
      rows(l) = min(j0 + l - 1, line%n + 1)
    end do
    !GCC$ ivdep
    do i = 1, width
      unscaled = previous(i)
      here = y(i, rows(1))
      !GCC$ unroll 8
      do l = 1, pairs
        after = y(i, rows(l + 1))
        unscaled = d(l, i) + onward(l)*unscaled
        y(i, rows(l)) = scale(l)*unscaled + kept*(here - backward(l)*after)
        here = after
      end do
      previous(i) = unscaled
    end do
  end subroutine eliminate_rows

  !> The second half, once all rows are eliminated. It runs backward through memory, in whole cache lines.
  pure subroutine substitute_rows(line, factors, ld, width, y)
    type(line_operator), intent(in) :: line
    type(line_factors), intent(in) :: factors
    integer, value :: ld, width
    real(wp), intent(inout) :: y(0:ld - 1, 0:line%n)
    real(wp) :: backward
    integer :: first, i, j

    do j = line%n - 1, 1, -1
      backward = factors%backward(j)
      do first = line_length*((width - 1)/line_length), 0, -line_length
        call prefetch(y(first + 1, j), -lead)
        !$omp simd
        do i = first + 1, first + line_length
          y(i, j) = y(i, j) + backward*y(i, j + 1)
        end do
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
