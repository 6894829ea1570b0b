!> Tridiagonal systems whose coefficients differ from line to line, solved side by side. Each is a chain of masses and links:
!>     mass(j) y(j) + link(j - 1) (y(j) - y(j - 1)) + link(j) (y(j) - y(j + 1)) = mass(j) x(j).
!> The elimination adds only positive numbers. It loses no digits, and keeps the sum of mass times x, however stiff the links.
!>
!> Every routine overwrites x by y or a step toward it, and spoils the links. Of each row, the first `width` values are used.
module sph_chains
  use sph_kinds, only: wp
  implicit none
  private
  public :: solve_open, solve_closed, condense, expand, join_rings, report_size

  !> A piece of a chain, condensed onto the node before it and its own last node: the mass and the load that each of the two
  !> gains, and the link between them.
  integer, parameter :: mass_before = 1, load_before = 2, mass_last = 3, load_last = 4, through = 5, report_size = 5

contains

  !> y is zero beyond both ends.
  pure subroutine solve_open(width, n, ld, mass, link, x)
    integer, value :: width, n, ld
    real(wp), intent(in) :: mass(n)
    real(wp), intent(inout) :: link(ld, 0:n), x(ld, n)
    real(wp) :: held(width), load(width), own, force, per_pivot, share
    integer :: i, j

    held = link(:width, 0)
    load = 0
    do j = 1, n
      !$omp simd
      do i = 1, width
        own = mass(j) + held(i)
        force = mass(j)*x(i, j) + load(i)
        per_pivot = 1/(own + link(i, j))
        share = link(i, j)*per_pivot
        x(i, j) = force*per_pivot
        link(i, j) = share
        held(i) = share*own
        load(i) = share*force
      end do
    end do
    do j = n - 1, 1, -1
      !$omp simd
      do i = 1, width
        x(i, j) = x(i, j) + link(i, j)*x(i, j + 1)
      end do
    end do
  end subroutine solve_open

  !> Link 0 joins the last node to the first. `reach` is scratch.
  pure subroutine solve_closed(width, n, ld, mass, link, reach, x)
    integer, value :: width, n, ld
    real(wp), intent(in) :: mass(n)
    real(wp), intent(inout) :: link(ld, 0:n), reach(ld, n), x(ld, n)
    real(wp) :: report(width, report_size), last(width)

    call condense(width, n, ld, mass, link, reach, x, report)
    last = (report(:, load_before) + report(:, load_last))/(report(:, mass_before) + report(:, mass_last))
    call expand(width, n, ld, link, reach, last, last, x)
  end subroutine solve_closed

  !> Eliminates all nodes but the last. `reach` keeps the share that each takes of the node before the piece.
  pure subroutine condense(width, n, ld, mass, link, reach, x, report)
    integer, value :: width, n, ld
    real(wp), intent(in) :: mass(n)
    real(wp), intent(inout) :: link(ld, 0:n), reach(ld, n), x(ld, n)
    real(wp), intent(out) :: report(width, report_size)
    real(wp) :: own, force, per_pivot, share, back
    integer :: i, j

    report = 0
    report(:, through) = link(:width, 0)
    do j = 1, n - 1
      !$omp simd
      do i = 1, width
        own = mass(j) + report(i, mass_last)
        force = mass(j)*x(i, j) + report(i, load_last)
        per_pivot = 1/(own + (report(i, through) + link(i, j)))
        share = link(i, j)*per_pivot
        back = report(i, through)*per_pivot
        x(i, j) = force*per_pivot
        link(i, j) = share
        reach(i, j) = back
        report(i, mass_before) = report(i, mass_before) + back*own
        report(i, load_before) = report(i, load_before) + back*force
        report(i, mass_last) = share*own
        report(i, load_last) = share*force
        report(i, through) = share*report(i, through)
      end do
    end do
    report(:, mass_last) = report(:, mass_last) + mass(n)
    report(:, load_last) = report(:, load_last) + mass(n)*x(:width, n)
  end subroutine condense

  !> After `condense`, given y before the piece and on its last node.
  pure subroutine expand(width, n, ld, link, reach, before, last, x)
    integer, value :: width, n, ld
    real(wp), intent(in) :: link(ld, 0:n), reach(ld, n), before(width), last(width)
    real(wp), intent(inout) :: x(ld, n)
    integer :: i, j

    x(:width, n) = last
    do j = n - 1, 1, -1
      !$omp simd
      do i = 1, width
        x(i, j) = (x(i, j) + reach(i, j)*before(i)) + link(i, j)*x(i, j + 1)
      end do
    end do
  end subroutine expand

  pure subroutine join_rings(n, rings, pieces, reports, answers)
    integer, intent(in) :: n, rings, pieces
    real(wp), intent(in) :: reports(n, report_size + 1, rings, pieces)
    real(wp), intent(out) :: answers(n, 2, rings, pieces)
    integer :: ring

    do ring = 1, rings
      call join_pieces(reports(:, :, ring, :), answers(:, :, ring, :))
    end do
  end subroutine join_rings

  !> From the reports of the pieces of an open chain to `before` and `last` for each.
  pure subroutine join_pieces(reports, answers)
    real(wp), intent(in) :: reports(:, :, :)   ! (point, item, piece), with the link after the piece as one more item
    real(wp), intent(out) :: answers(:, :, :)  ! (point, 2, piece)
    real(wp), dimension(size(reports, 1)) :: held, load, link
    integer :: piece, pieces

    pieces = size(reports, 3)
    held = reports(:, through, 1)
    load = 0
    do piece = 1, pieces
      held = held + reports(:, mass_last, piece)
      load = load + reports(:, load_last, piece)
      link = reports(:, report_size + 1, piece)
      if (piece < pieces) then
        held = held + reports(:, mass_before, piece + 1)
        load = load + reports(:, load_before, piece + 1)
        link = reports(:, through, piece + 1)
      end if
      answers(:, 1, piece) = link/(held + link)
      answers(:, 2, piece) = load/(held + link)
      held = answers(:, 1, piece)*held
      load = answers(:, 1, piece)*load
    end do
    do piece = pieces - 1, 1, -1
      answers(:, 2, piece) = answers(:, 2, piece) + answers(:, 1, piece)*answers(:, 2, piece + 1)
      answers(:, 1, piece + 1) = answers(:, 2, piece)
    end do
    answers(:, 1, 1) = 0
  end subroutine join_pieces
end module sph_chains
