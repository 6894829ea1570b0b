!> An exact tridiagonal solve whose rows are dealt out in slabs that work at the same time.
!>
!> Both sweeps of the Thomas algorithm are linear recurrences. Each slab eliminates as if nothing came in
!> from below and reports two planes: its last row, and what it adds to its own first unknown. `link_slabs`
!> turns those into the true values entering each slab from below and above; substitution is then local.
!>
!> The unknown is the change of a field, and needs no array of its own: elimination overwrites row k of the
!> field f with f(k) + y(k) - backward(k) f(k + 1), from which substitution gives the changed field directly.
!> The caller forms y(k) = scale(k) d(k) + forward(k) y(k - 1) itself, from zero under each slab, and sums weight(k) y(k).
module sph_slab_solver
  use sph_kinds, only: dp, wp
  use sph_line_operator, only: line_operator
  use sph_tridiagonal, only: factor_line, line_factors, reserve_factors
  implicit none
  private
  public :: slab_factors, reserve_slabs, factor_slabs, retire_run, link_slabs, substitute_run

  type :: slab_factors
    type(line_factors) :: rows
    real(wp), allocatable :: carry(:)   ! how much of the value entering from below reaches each row
    real(wp), allocatable :: weight(:)  ! how much of each row reaches the slab's first unknown
    real(wp), allocatable :: last_carry(:), from_below(:), from_above(:)  ! the same, for whole slabs
  end type slab_factors

  !> Smaller couplings are set to zero: that saves their work and keeps clear of subnormal numbers.
  real(wp), parameter :: negligible = 1e-4_wp*epsilon(1.0_wp)

contains

  !> Slab s holds the rows ends(s - 1) + 1 to ends(s).
  pure subroutine reserve_slabs(line, ends, factors)
    type(line_operator), intent(in) :: line
    integer, intent(in) :: ends(0:)
    type(slab_factors), intent(out) :: factors
    integer :: slabs

    slabs = ubound(ends, 1)
    call reserve_factors(line, ends(slabs), factors%rows)
    allocate (factors%carry(ends(slabs)), factors%weight(ends(slabs)))
    allocate (factors%last_carry(slabs), factors%from_below(slabs), factors%from_above(slabs))
  end subroutine reserve_slabs

  pure subroutine factor_slabs(line, b, ends, factors)
    type(line_operator), intent(in) :: line
    real(dp), intent(in) :: b
    integer, intent(in) :: ends(0:)
    type(slab_factors), intent(inout) :: factors
    real(wp) :: carry, weight
    integer :: s, k

    call factor_line(line, b, factors%rows)
    do s = 1, ubound(ends, 1)
      carry = merge(1, 0, s > 1)  ! nothing enters the first slab from below, and no slab needs its first unknown
      weight = carry
      factors%from_below(s) = 0
      do k = ends(s - 1) + 1, ends(s)
        carry = carry*factors%rows%forward(k)
        if (abs(carry) < negligible) carry = 0
        factors%carry(k) = carry
        factors%weight(k) = weight
        factors%from_below(s) = factors%from_below(s) + weight*carry
        weight = weight*factors%rows%backward(k)
        if (abs(weight) < negligible) weight = 0
      end do
      factors%last_carry(s) = carry
      factors%from_above(s) = weight
    end do
  end subroutine factor_slabs

  !> Adds to `below`, which stands for n values of a row, what they take from their own y and from the field f in the next row.
  pure subroutine retire_run(n, backward, y, f, below)
    integer, value :: n
    real(wp), value :: backward
    real(wp), intent(in) :: y(n), f(n)
    real(wp), intent(inout) :: below(n)
    integer :: i

    !$omp simd
    do i = 1, n
      below(i) = below(i) + (y(i) - backward*f(i))
    end do
  end subroutine retire_run

  !> Replaces the reports of all slabs, (point, last or first, slab), by what enters from (below or above).
  pure subroutine link_slabs(factors, reports)
    type(slab_factors), intent(in) :: factors
    real(wp), intent(inout) :: reports(:, :, :)
    integer :: s, i, slabs

    slabs = size(reports, 3)
    if (slabs == 1) return  ! its factors for what enters are zero
    do s = 2, slabs
      !$omp simd
      do i = 1, size(reports, 1)
        reports(i, 2, s) = reports(i, 2, s) + factors%from_below(s)*reports(i, 1, s - 1)
        reports(i, 1, s) = reports(i, 1, s) + factors%last_carry(s)*reports(i, 1, s - 1)
      end do
    end do
    do s = slabs, 2, -1
      !$omp simd
      do i = 1, size(reports, 1)
        reports(i, 1, s) = reports(i, 1, s - 1)
        reports(i, 2, s - 1) = reports(i, 2, s - 1) + factors%from_above(s - 1)*reports(i, 2, s)
      end do
    end do
    do s = 1, slabs - 1
      !$omp simd
      do i = 1, size(reports, 1)
        reports(i, 2, s) = reports(i, 2, s + 1)
      end do
    end do
    reports(:, 1, 1) = 0
    reports(:, 2, slabs) = 0
  end subroutine link_slabs

  !> Each row needs this twice: with its `backward` and the changed row above, or what enters from there; and with its `carry`
  !> and what enters from below.
  pure subroutine substitute_run(n, factor, known, f)
    integer, value :: n
    real(wp), value :: factor
    real(wp), intent(in) :: known(n)
    real(wp), intent(inout) :: f(n)
    integer :: i

    !$omp simd
    do i = 1, n
      f(i) = f(i) + factor*known(i)
    end do
  end subroutine substitute_run
end module sph_slab_solver
