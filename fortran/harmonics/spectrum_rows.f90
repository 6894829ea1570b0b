!> How the points of a line become the rows that the Poisson solver works on. Names are for the rings of a surface.
!>
!> Rows come in bundles, each of two runs of `pairs` rows. On a mesh that is symmetric about the equator the surface is folded:
!> the first run of a bundle is even and the second odd, and each half is a line of its own, from the pole to the equator.
!> Otherwise there is one line. Its first bundles hold the points that are kept, and the others the odd points that are
!> dropped; see sph_mode_solver.
module sph_spectrum_rows
  use sph_kinds, only: lanes, pairs
  implicit none
  private
  public :: row_layout, lay_out_rows

  type :: row_layout
    logical :: folded
    integer :: halves, bundles, kept_bundles
    integer :: kept     ! the number of the other points
    integer :: dropped  ! the points 1, 3, .. 2 dropped - 1 of each line
    integer, allocatable :: points(:, :)  ! (lane, bundle): along its line; zero for padding
    integer, allocatable :: rings(:, :)   ! (lane, bundle): the ring before the fold; nc + 1 for padding
    integer, allocatable :: starts(:, :)  ! (run, bundle): its offset in a column that holds one line after the other
  end type row_layout

  !> Shorter lines keep all their points.
  integer, parameter :: shortest = 28

contains

  pure subroutine lay_out_rows(nc, folded, cyclic, rows)
    integer, intent(in) :: nc
    logical, intent(in) :: folded, cyclic
    type(row_layout), intent(out) :: rows
    integer :: order(nc + lanes), n, step, kept, b, i

    rows%folded = folded
    rows%halves = merge(2, 1, folded)
    n = (nc + rows%halves - 1)/rows%halves
    step = lanes/rows%halves
    rows%bundles = (n + step - 1)/step
    rows%kept_bundles = rows%bundles
    if (n >= shortest .and. (folded .or. .not. cyclic)) rows%kept_bundles = (rows%bundles + 1)/2
    kept = min(n, step*rows%kept_bundles)
    rows%kept = kept
    rows%dropped = n - kept
    order = 0
    do i = 1, n
      order(i) = merge(i + min(i, rows%dropped), 2*(i - kept) - 1, i <= kept)
    end do
    allocate (rows%points(lanes, rows%bundles), rows%starts(2, rows%bundles))
    do b = 1, rows%bundles
      rows%points(:step, b) = order(step*(b - 1) + 1:step*b)
      if (folded) rows%points(pairs + 1:, b) = merge(rows%points(:pairs, b), 0, rows%points(:pairs, b) <= nc/2)
      rows%starts(:, b) = step*(b - 1) + [0, merge(pairs*rows%bundles, pairs, folded)]
    end do
    rows%rings = rows%points
    if (folded) rows%rings(pairs + 1:, :) = nc + 1 - rows%points(pairs + 1:, :)
    where (rows%points == 0) rows%rings = nc + 1
  end subroutine lay_out_rows
end module sph_spectrum_rows
