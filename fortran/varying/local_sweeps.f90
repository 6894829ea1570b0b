!> Applies the inverse of (1 - b L_lon)(1 - b L_colat)(1 - b L_r), with local coefficients, to a field's distance from its guess.
!> Between the angular sweeps and the radial one, the field holds that distance, divided by its arms.
!> If the walls `move`, the steps of their conditions must be those from the guess.
module sph_local_sweeps
  use sph_boundaries, only: boundary_type
  use sph_cache, only: prefetch_run
  use sph_chains, only: condense, expand, report_size, solve_closed, solve_open
  use sph_kinds, only: dp, int64, lanes, wp
  use sph_local_field, only: chain_type, find_links, local_field
  use sph_mesh, only: along_colat, along_lon, along_r, holds_end, mesh_type
  use sph_mirror, only: wrap_ring
  use sph_rings, only: consecutive_rings, gather_rings, scatter_rings
  implicit none
  private
  public :: sweep_type, sweep_lon, sweep_colat, report_radius, sweep_radius

  type :: sweep_type
    real(dp) :: b
    logical :: move
  end type sweep_type

contains

  !> In layer k. The scratch is one surface and three bundles.
  pure subroutine sweep_lon(m, f, ends, sweep, k, c, guess, x, links, bundles)
    type(mesh_type), intent(in) :: m
    type(local_field), intent(in) :: f
    type(boundary_type), intent(in) :: ends(2)
    type(sweep_type), intent(in) :: sweep
    integer, value :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: c, guess
    real(wp), intent(inout) :: x(0:m%ld - 1, 0:m%nc + 1), links(0:m%ld - 1, 0:m%nc + 1), bundles(lanes, 0:m%nl, 3)
    integer(int64) :: start(lanes)
    real(wp) :: per_arm
    integer :: first, last, i, j, side, at

    associate (chain => f%chains(along_lon), n => f%chains(along_lon)%n, rings => f%chains(along_colat)%n)
      do first = 1, rings, lanes
        last = min(first + lanes - 1, rings)
        do j = first, last
          per_arm = real(1/(f%chains(along_r)%arm(k)*f%chains(along_colat)%arm(j)), wp)
          call prefetch_run(x(1, j), 2_int64*m%ld, n)
          call prefetch_run(guess(1, j, k), 2_int64*m%ld, n)
          !$omp simd
          do i = 1, n
            x(i, j) = per_arm*(x(i, j) - guess(i, j, k))
          end do
          call find_links(chain, n, sweep%b*f%surface(k)*f%ring(j), c(1, j, k), links(1, j - first))
          if (m%periodic(along_lon)) then
            links(0, j - first) = links(n, j - first)
            cycle
          end if
          call find_links(chain, 1, sweep%b*f%surface(k)*f%ring(j), c(0, j, k), links(0, j - first))
          do side = 1, 2
            at = merge(0, n, side == 1)
            links(at, j - first) = links(at, j - first)*real(chain%link(at), wp)
            if (sweep%move) x(max(at, 1), j) = x(max(at, 1), j) + per_arm*real(chain%gain(side), wp)*links(at, j - first) &
                                               *ends(side)%step(j + 1, k - m%first + 2)
            if (chain%follows(side)) links(at, j - first) = 0
          end do
        end do
        start = consecutive_rings(m%ld, 0, last - first)
        call gather_rings(n, start, links, bundles(1, 1, 1))
        bundles(:, 0, 1) = links(0, start/m%ld)
        call gather_rings(n, start, x(0, first), bundles(1, 1, 2))
        if (m%periodic(along_lon)) then
          call solve_closed(lanes, n, lanes, chain%mass, bundles(1, 0, 1), bundles(1, 1, 3), bundles(1, 1, 2))
        else
          call solve_open(lanes, n, lanes, chain%mass, bundles(1, 0, 1), bundles(1, 1, 2))
        end if
        call scatter_rings(n, start, bundles(1, 1, 2), x(0, first))
      end do
    end associate
  end subroutine sweep_lon

  !> In layer k. The scratch is two surfaces.
  pure subroutine sweep_colat(m, f, ends, sweep, k, c, x, links, reach)
    type(mesh_type), intent(in) :: m
    type(local_field), intent(in) :: f
    type(boundary_type), intent(in) :: ends(2)
    type(sweep_type), intent(in) :: sweep
    integer, value :: k
    real(wp), intent(in) :: c(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(wp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: x, links, reach
    integer :: j, side

    associate (chain => f%chains(along_colat), n => f%chains(along_colat)%n, width => f%chains(along_lon)%n)
      do j = 0, n
        call find_links(chain, width, sweep%b*f%surface(k)*chain%link(j), c(1, j, k), links(1, j))
      end do
      if (m%periodic(along_colat)) then
        call solve_closed(width, n, m%ld, chain%mass, links(1, 0), reach(1, 0), x(1, 1))
        return
      end if
      do side = 1, 2
        j = merge(0, n, side == 1)
        call close_end(chain, side, ends(side), sweep, k - m%first + 2, f%chains(along_r)%arm(k), links(1:width, j), &
                       x(1:width, max(j, 1)))
      end do
      call solve_open(width, n, m%ld, chain%mass, links(1, 0), x(1, 1))
    end associate
  end subroutine sweep_colat

  !> Adds the step of a face to the ring x next to it. That is in column `at` of the face's plane, and has another `arm`.
  pure subroutine close_end(chain, side, boundary, sweep, at, arm, links, x)
    type(chain_type), intent(in) :: chain
    integer, intent(in) :: side, at
    type(boundary_type), intent(in) :: boundary
    type(sweep_type), intent(in) :: sweep
    real(dp), intent(in) :: arm
    real(wp), intent(inout) :: links(:), x(:)

    if (sweep%move .and. chain%gain(side) > 0) x = x + real(chain%gain(side)/arm, wp)*links*boundary%step(2:size(x) + 1, at)
    if (chain%follows(side)) links = 0
  end subroutine close_end

  !> Readies this process's piece of the radial chains of ring j, which has n layers, in the scratch.
  pure subroutine gather_radius(m, f, ends, sweep, j, c, x, n, links, y)
    type(mesh_type), intent(in) :: m
    type(local_field), intent(in) :: f
    type(boundary_type), intent(in) :: ends(2)
    type(sweep_type), intent(in) :: sweep
    integer, value :: j
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: c, x
    integer, intent(out) :: n
    real(wp), intent(inout), dimension(0:m%ld - 1, 0:m%last - m%first + 1) :: links, y
    integer(int64) :: area
    integer :: k, side

    area = m%ld*(m%nc + 2)
    associate (chain => f%chains(along_r), width => f%chains(along_lon)%n, below => m%first - 1)
      n = min(m%last, chain%n) - below
      do k = 0, n
        ! The hardware does not foresee the jump from layer to layer.
        call prefetch_run(c(1, j, below + k), 3*area + m%ld, width)
        call find_links(chain, width, sweep%b*chain%link(below + k), c(1, j, below + k), links(1, k))
        call prefetch_run(x(1, j, below + k), 2*area, width)
        if (k > 0) y(1:width, k) = x(1:width, j, below + k)
      end do
      do side = 1, 2
        k = merge(0, n, side == 1)
        if (holds_end(m, side, along_r)) call close_end(chain, side, ends(side), sweep, j + 1, f%chains(along_colat)%arm(j), &
                                                        links(1:width, k), y(1:width, max(k, 1)))
      end do
    end associate
  end subroutine gather_radius

  !> What join_rings needs of this process, for ring j.
  pure subroutine report_radius(m, f, ends, sweep, j, c, x, columns, report)
    type(mesh_type), intent(in) :: m
    type(local_field), intent(in) :: f
    type(boundary_type), intent(in) :: ends(2)
    type(sweep_type), intent(in) :: sweep
    integer, value :: j
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: c, x
    real(wp), intent(inout) :: columns(0:m%ld - 1, 0:m%last - m%first + 1, 3), report(m%nl, report_size + 1)
    real(wp) :: piece(f%chains(along_lon)%n, report_size)
    integer :: n

    call gather_radius(m, f, ends, sweep, j, c, x, n, columns(:, :, 1), columns(:, :, 2))
    associate (width => size(piece, 1))
      call condense(width, n, m%ld, f%chains(along_r)%mass(m%first:), columns(1, 0, 1), columns(1, 0, 3), &
                    columns(1, 1, 2), piece)
      report(:width, :report_size) = piece
      report(:width, report_size + 1) = columns(1:width, n, 1)
    end associate
  end subroutine report_radius

  !> Leaves the new field in ring j. A process that holds a piece of the radius needs its `answer`, and fills its lower halo too.
  pure subroutine sweep_radius(m, f, ends, sweep, j, c, guess, x, columns, answer)
    type(mesh_type), intent(in) :: m
    type(local_field), intent(in) :: f
    type(boundary_type), intent(in) :: ends(2)
    type(sweep_type), intent(in) :: sweep
    integer, value :: j
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: c, guess
    real(wp), intent(inout) :: x(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1), columns(0:m%ld - 1, 0:m%last - m%first + 1, 3)
    real(wp), intent(in), optional :: answer(m%nl, 2)
    real(wp) :: piece(f%chains(along_lon)%n, report_size), arm
    integer :: n, i, k

    call gather_radius(m, f, ends, sweep, j, c, x, n, columns(:, :, 1), columns(:, :, 2))
    associate (chain => f%chains(along_r), width => f%chains(along_lon)%n, below => m%first - 1)
      if (present(answer)) then
        call condense(width, n, m%ld, chain%mass(m%first:), columns(1, 0, 1), columns(1, 0, 3), columns(1, 1, 2), piece)
        call expand(width, n, m%ld, columns(1, 0, 1), columns(1, 0, 3), answer(:, 1), answer(:, 2), columns(1, 1, 2))
        columns(1:width, 0, 2) = answer(:width, 1)
      else
        call solve_open(width, n, m%ld, chain%mass, columns(1, 0, 1), columns(1, 1, 2))
      end if
      do k = max(below, 1), below + n
        call prefetch_run(guess(1, j, k), 2_int64*m%ld*(m%nc + 2), width)
        arm = real(chain%arm(k)*f%chains(along_colat)%arm(j), wp)
        !$omp simd
        do i = 1, width
          x(i, j, k) = guess(i, j, k) + arm*columns(i, k - below, 2)
        end do
        call wrap_ring(m, x(:, j, k))
      end do
    end associate
  end subroutine sweep_radius
end module sph_local_sweeps
