!> The direct solver for the potential whose gradient removes a divergence.
!>
!> Longitude is diagonalised by an FFT, or by eigenvectors between side faces; sph_mode_solver does the rest for each mode.
!>
!> Transforms work layer by layer and the solve works mode by mode. A process keeps the spectrum of its own modes
!> in `modal`, (lanes, modes, bundles, nr + 1), and in `outbox` one block of that shape, for its own layers and one more, for
!> each other process. A transform thus streams through memory, and the solve, which has time to prefetch, jumps.
!> Both are padded to an odd number of modes, or the bundles of one mode would compete for a few sets of the cache.
module sph_poisson
  use sph_dense, only: dense_library
  use sph_eigenbasis, only: all_vectors, eigenbasis, find_eigenbasis
  use sph_kinds, only: dp, lanes, pairs, wp
  use sph_laplacian, only: order_line, squared_wavenumber
  use sph_line_operator, only: line_operator, make_line
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_mode_solver, only: make_order_solver, order_solver, solve_mode
  use sph_radial_sweeps, only: factor_bundles
  use sph_spectrum_rows, only: lay_out_rows, row_layout
  implicit none
  private
  public :: poisson_type, make_poisson, padded_modes, scratch_size, solve_modes

  type :: poisson_type
    type(dense_library) :: library
    real(dp) :: slope(2, 3)  ! 1 where nothing may flow through an end, -1 where the potential is zero on it
    logical :: floating      ! whether the potential is fixed only up to a constant
    type(row_layout) :: rows
    integer :: first_mode, last_mode
    integer, allocatable :: mode_ends(:)           ! see make_poisson
    integer, allocatable :: outbox_modes(:)        ! in the blocks that come before that of each process
    integer, allocatable :: order(:)               ! modes of one order share their eigenvectors
    real(dp), allocatable :: lon_values(:)         ! between side faces: the eigenvalues in longitude,
    real(wp), allocatable :: lon_vectors(:, :)     ! and their vectors
    type(order_solver), allocatable :: solvers(:)  ! of each order
    real(wp), allocatable :: link(:)               ! between layers, with the end conditions folded in
    real(wp), allocatable :: dr(:)                 ! of each layer
    real(wp), pointer, contiguous :: outbox(:) => null(), modal(:, :, :, :) => null()
  end type poisson_type

contains

  !> Process p of the job solves the modes mode_ends(p - 1) + 1 to mode_ends(p); this one is `process`.
  subroutine make_poisson(m, library, slope, mode_ends, process, threads, p, failed)
    type(mesh_type), intent(in) :: m
    type(dense_library), intent(in) :: library
    real(dp), intent(in) :: slope(2, 3)
    integer, intent(in) :: mode_ends(0:), process, threads
    type(poisson_type), intent(out) :: p
    logical, intent(inout) :: failed
    type(line_operator) :: line
    type(eigenbasis) :: lon_basis
    integer :: q, order

    p%library = library
    p%slope = slope
    p%floating = all(slope > 0)
    call lay_out_rows(m%nc, m%symmetric .and. product(slope(:, along_colat)) > 0, m%periodic(along_colat), p%rows)
    p%first_mode = mode_ends(process - 1) + 1
    p%last_mode = mode_ends(process)
    p%mode_ends = mode_ends
    p%outbox_modes = [(merge(0, padded_modes(p, q), q == process), q=1, ubound(mode_ends, 1))]
    p%outbox_modes = [(sum(p%outbox_modes(:q - 1)), q=1, size(p%outbox_modes))]
    allocate (p%link(0:m%nr))
    p%link(:) = real(m%rf**2/m%drc, wp)
    p%dr = real(m%dr(1:m%nr), wp)
    p%link(0) = p%link(0)*real(1 - slope(1, along_r), wp)
    p%link(m%nr) = p%link(m%nr)*real(1 - slope(2, along_r), wp)
    p%order = [(merge(q/2, q - 1, m%periodic(along_lon)), q=1, m%nl)]
    if (.not. m%periodic(along_lon)) then
      call make_line(spread(1/m%dlon**2, 1, m%nl + 1), spread(1.0_dp, 1, m%nl), slope(:, along_lon), .false., line)
      call find_eigenbasis(library, line, all_vectors, lon_basis, failed)
      p%lon_values = lon_basis%values
      p%lon_vectors = real(lon_basis%vectors, wp)
      if (all(slope(:, along_lon) > 0)) p%lon_values(1) = 0
    end if
    allocate (p%solvers(p%order(p%first_mode):p%order(p%last_mode)))
    !$omp parallel do num_threads(threads) reduction(.or.:failed)
    do order = lbound(p%solvers, 1), ubound(p%solvers, 1)
      call make_order(m, order, p, failed)
    end do
  end subroutine make_poisson

  !> The room for the modes of one process.
  pure integer function padded_modes(p, process)
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: process

    padded_modes = ior(p%mode_ends(process) - p%mode_ends(process - 1), 1)
  end function padded_modes

  subroutine make_order(m, order, p, failed)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: order
    type(poisson_type), intent(inout) :: p
    logical, intent(inout) :: failed
    type(line_operator) :: line

    if (m%periodic(along_lon)) then
      call order_line(m, p%slope(:, along_colat), squared_wavenumber(m, order), line)
    else
      call order_line(m, p%slope(:, along_colat), p%lon_values(order + 1), line)
    end if
    call make_order_solver(p%library, p%rows, line, order == 0 .and. all(p%slope(:, along_colat:along_lon) > 0), &
                           p%solvers(order), failed)
  end subroutine make_order

  !> The values in each of the five parts of the scratch of `solve_modes`.
  pure integer function scratch_size(m, p)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p

    scratch_size = (pairs + lanes*p%rows%bundles)*(m%nr + 1)
  end function scratch_size

  !> Turns the net outflow of modes q0..q1 into their potential, in place.
  subroutine solve_modes(m, p, q0, q1, modal, scratch)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: q0, q1
    real(wp), intent(inout) :: modal(lanes, p%first_mode:ubound(p%modal, 2), p%rows%bundles, m%nr + 1)
    real(wp), intent(out) :: scratch(scratch_size(m, p), 5)
    integer :: q

    scratch(:, :2) = 0  ! x and y of solve_mode; then come its half-solved bundle, and two parts for the factors
    do q = q0, q1
      associate (solver => p%solvers(p%order(q)))
        if (q == q0 .or. p%order(q) /= p%order(max(q - 1, 1))) then
          call factor_bundles(m%nr, size(solver%values, 2), p%link, p%dr, p%floating .and. q == 1, solver%values, scratch(1, 4))
        end if
        call solve_mode(p%library, p%rows, solver, p%solvers(p%order(min(q + 2, q1))), mod(q, 2), m%nr, p%link, p%dr, &
                        scratch(1, 4), lanes*size(modal, 2), modal(1, q, 1, 1), scratch(1, 1), scratch(1, 2), scratch(1, 3))
      end associate
      if (p%floating .and. q == 1) call remove_mean(m, p%rows, modal(:, 1, :, :m%nr))
    end do
  end subroutine solve_modes

  !> From the mode that is uniform in longitude. Of a folded surface, only the even half has a mean.
  pure subroutine remove_mean(m, rows, mode)
    type(mesh_type), intent(in) :: m
    type(row_layout), intent(in) :: rows
    real(wp), intent(inout) :: mode(:, :, :)
    real(dp) :: area(lanes, rows%bundles), mean
    integer :: k, b

    do b = 1, rows%bundles
      area(:, b) = merge(m%dcos(rows%rings(:, b)), 0.0_dp, rows%points(:, b) > 0)
    end do
    if (rows%folded) then
      area(:pairs, :) = area(:pairs, :) + area(pairs + 1:, :)
      area(pairs + 1:, :) = 0
    end if
    mean = 0
    do k = 1, m%nr
      mean = mean + m%rv(k)*sum(area*mode(:, :, k))
    end do
    mean = mean/(sum(m%rv(1:m%nr))*sum(area))
    do k = 1, m%nr
      mode(:, :, k) = mode(:, :, k) - merge(real(mean, wp), 0.0_wp, area > 0)
    end do
  end subroutine remove_mean
end module sph_poisson
