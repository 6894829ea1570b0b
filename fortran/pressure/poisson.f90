!> The direct solver for the potential whose gradient removes a divergence.
!>
!> Longitude is diagonalised by an FFT, or by eigenvectors between side faces; sph_mode_solver does the rest for each mode.
!> It needs the eigenvectors of a second direction, and gets the cheaper: colatitude, where each order has its own, or in a
!> thin domain the radius, where one set serves all.
!>
!> Transforms work layer by layer and the solve works mode by mode. A process keeps the spectrum of its own modes
!> in `modal`, (lanes, modes, bundles, nr + 1), and in `outbox` one block of that shape, for its own layers and one more, for
!> each other process. A transform thus streams through memory, and the solve, which has time to prefetch, jumps.
!> Both are padded to an odd number of modes, or the bundles of one mode would compete for a few sets of the cache.
module sph_poisson
  use sph_dense, only: dense_library
  use sph_eigenbasis, only: all_vectors, eigenbasis, find_eigenbasis
  use sph_kinds, only: dp, int64, lanes, pairs, wp
  use sph_laplacian, only: order_line, squared_wavenumber
  use sph_line_operator, only: line_operator, make_line
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_mode_rows, only: remove_mean, remove_net_source, return_layers, return_rings, take_layers, take_rings
  use sph_mode_solver, only: make_order_solver, order_solver, solve_mode, solver_bytes
  use sph_radial_sweeps, only: factor_bundles
  use sph_spectrum_rows, only: lay_out_rows, row_layout
  implicit none
  private
  public :: poisson_type, plan_poisson, make_poisson, poisson_bytes, padded_modes, scratch_size, scratch_parts, solve_modes

  type :: poisson_type
    type(dense_library) :: library
    real(dp) :: slope(2, 3)  ! 1 where nothing may flow through an end, -1 where the potential is zero on it
    logical :: floating      ! whether the potential is fixed only up to a constant
    logical :: thin          ! whether the eigenvectors are those in radius
    type(row_layout) :: rows
    integer :: bundles       ! of rings
    integer :: first_mode, last_mode
    integer, allocatable :: mode_ends(:)           ! see plan_poisson
    integer, allocatable :: outbox_modes(:)        ! in the blocks that come before that of each process
    integer, allocatable :: order(:)               ! of each mode
    real(dp), allocatable :: wavenumber2(:)        ! of each order, from 0
    real(wp), allocatable :: lon_vectors(:, :, :)  ! between side faces: the eigenvectors in longitude, and their transpose
    type(order_solver), allocatable :: solvers(:)  ! of each order; in a thin domain only one, number 0
    ! The direction that stays tridiagonal, with its end conditions folded in. The sink is for a unit wavenumber.
    real(wp), allocatable :: link(:), mass(:), sink(:)
    real(wp), pointer, contiguous :: outbox(:) => null(), modal(:, :, :, :) => null()
  end type poisson_type

  integer, parameter :: scratch_parts = 6
  !> Eigenvectors lose the square of the depth over the thinnest layer in accuracy.
  real(dp), parameter :: most_stretched = 1000

contains

  !> Settles all sizes. Process p of the job solves the modes mode_ends(p - 1) + 1 to mode_ends(p); this one is `process`.
  pure subroutine plan_poisson(m, slope, mode_ends, process, p)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: slope(2, 3)
    integer, intent(in) :: mode_ends(0:), process
    type(poisson_type), intent(out) :: p
    type(row_layout) :: layers
    integer :: q

    p%slope = slope
    p%floating = all(slope > 0)
    p%bundles = (m%nc + lanes - 1)/lanes
    call lay_out_rows(m%nc, m%symmetric .and. product(slope(:, along_colat)) > 0, m%periodic(along_colat), p%rows)
    call lay_out_rows(m%nr, .false., .false., layers)
    ! Each order must also fetch its eigenvectors from memory.
    p%thin = flops(layers, m%nr) < flops(p%rows, m%nc) + 24.0_dp*p%rows%kept/m%nr .and. .not. m%periodic(along_colat) &
             .and. m%rf(m%nr) - m%rf(0) < most_stretched*minval(m%dr)
    if (p%thin) p%rows = layers
    p%first_mode = mode_ends(process - 1) + 1
    p%last_mode = mode_ends(process)
    p%mode_ends = mode_ends
    p%outbox_modes = [(merge(0, padded_modes(p, q), q == process), q=1, ubound(mode_ends, 1))]
    p%outbox_modes = [(sum(p%outbox_modes(:q - 1)), q=1, size(p%outbox_modes))]
    p%order = [(merge(q/2, q - 1, m%periodic(along_lon)), q=1, m%nl)]
  end subroutine plan_poisson

  !> What a cell costs, with a line of n points. A sweep takes as long as some forty operations in a product.
  pure real(dp) function flops(rows, n)
    type(row_layout), intent(in) :: rows
    integer, intent(in) :: n

    flops = 4*rows%kept + 40.0_dp*lanes*(4*rows%bundles - 2*rows%kept_bundles)/n
  end function flops

  !> What make_poisson will allocate.
  pure integer(int64) function poisson_bytes(m, p) result(bytes)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p

    bytes = solver_bytes(p%rows)*merge(1, p%order(p%last_mode) - p%order(p%first_mode) + 1, p%thin)
    if (.not. m%periodic(along_lon)) bytes = bytes + (storage_size(1.0_wp)/4 + 8)*int(m%nl, int64)**2
  end function poisson_bytes

  !> Completes a solver that is planned.
  subroutine make_poisson(m, library, threads, p, failed)
    type(mesh_type), intent(in) :: m
    type(dense_library), intent(in) :: library
    integer, intent(in) :: threads
    type(poisson_type), intent(inout) :: p
    logical, intent(inout) :: failed
    type(line_operator) :: line
    integer :: order

    p%library = library
    call diagonalise_longitude(m, p, failed)
    if (p%thin) then
      call keep_direction(m%sf(:m%nc)/m%dthc, m%dcos(1:m%nc), m%dth(1:m%nc)/m%sc(1:m%nc), p%slope(:, along_colat), p)
      call make_line(m%rf**2/m%drc, m%dr(1:m%nr), p%slope(:, along_r), .false., line)
      allocate (p%solvers(0:0))
      call make_order_solver(library, p%rows, line, all(p%slope(:, along_r) > 0), p%solvers(0), failed)
      return
    end if
    call keep_direction(m%rf**2/m%drc, m%dr(1:m%nr), 0*m%dr(1:m%nr), p%slope(:, along_r), p)
    allocate (p%solvers(p%order(p%first_mode):p%order(p%last_mode)))
    !$omp parallel do num_threads(threads) reduction(.or.:failed)
    do order = lbound(p%solvers, 1), ubound(p%solvers, 1)
      call make_order(m, order, p, failed)
    end do
  end subroutine make_poisson

  subroutine diagonalise_longitude(m, p, failed)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(inout) :: p
    logical, intent(inout) :: failed
    type(line_operator) :: line
    type(eigenbasis) :: basis
    integer :: i

    allocate (p%wavenumber2(0:m%nl - 1))
    p%wavenumber2(:) = [(squared_wavenumber(m, i), i=0, m%nl - 1)]
    if (m%periodic(along_lon)) return
    call make_line(spread(1/m%dlon**2, 1, m%nl + 1), spread(1.0_dp, 1, m%nl), p%slope(:, along_lon), .false., line)
    call find_eigenbasis(p%library, line, all_vectors, basis, failed)
    p%wavenumber2(:) = basis%values
    if (all(p%slope(:, along_lon) > 0)) p%wavenumber2(0) = 0
    allocate (p%lon_vectors(m%nl, m%nl, 2))
    do i = 1, m%nl
      p%lon_vectors(:, i, 1) = real(basis%vectors(:, i), wp)
      p%lon_vectors(i, :, 2) = real(basis%vectors(:, i), wp)
    end do
  end subroutine diagonalise_longitude

  pure subroutine keep_direction(link, mass, sink, slope, p)
    real(dp), intent(in) :: link(:), mass(:), sink(:), slope(2)
    type(poisson_type), intent(inout) :: p

    p%link = real([link(1)*(1 - slope(1)), link(2:size(mass)), link(size(link))*(1 - slope(2))], wp)
    p%mass = real(mass, wp)
    p%sink = real(sink, wp)
  end subroutine keep_direction

  subroutine make_order(m, order, p, failed)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: order
    type(poisson_type), intent(inout) :: p
    logical, intent(inout) :: failed
    type(line_operator) :: line

    call order_line(m, p%slope(:, along_colat), p%wavenumber2(order), line)
    call make_order_solver(p%library, p%rows, line, order == 0 .and. all(p%slope(:, along_colat:along_lon) > 0), &
                           p%solvers(order), failed)
  end subroutine make_order

  !> The room for the modes of one process.
  pure integer function padded_modes(p, process)
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: process

    padded_modes = ior(p%mode_ends(process) - p%mode_ends(process - 1), 1)
  end function padded_modes

  !> The values in each part of the scratch of `solve_modes`.
  pure integer function scratch_size(m, p)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p

    scratch_size = lanes*(((pairs + lanes*p%rows%bundles)*(merge(m%nc, m%nr, p%thin) + 1) + lanes - 1)/lanes)
  end function scratch_size

  !> Turns the net outflow of modes q0..q1 into their potential, in place.
  subroutine solve_modes(m, p, q0, q1, modal, scratch)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: q0, q1
    real(wp), intent(inout) :: modal(lanes, p%first_mode:ubound(p%modal, 2), p%bundles, m%nr + 1)
    real(wp), intent(out) :: scratch(scratch_size(m, p), scratch_parts)
    integer, parameter :: x = 1, y = 2, half_solved = 3, mode = 4, factors = 5  ! the factors take two parts
    integer :: q, stride, steps

    stride = lanes*size(modal, 2)
    steps = size(p%mass)
    scratch(:, x:y) = 0
    do q = q0, q1
      associate (solver => p%solvers(merge(0, p%order(q), p%thin)), next => p%solvers(merge(0, p%order(min(q + 2, q1)), p%thin)), &
                 pinned => p%floating .and. q == 1)
        if (q == q0 .or. p%order(q) /= p%order(max(q - 1, 1))) then
          call factor_bundles(steps, size(solver%values, 2), p%link, p%mass, real(p%wavenumber2(p%order(q)), wp)*p%sink, pinned, &
                              solver%values, scratch(1, factors))
        end if
        if (pinned) call remove_net_source(m, modal(:, 1, :, :m%nr))
        if (p%thin) call take_layers(m, p%rows, stride, p%bundles, modal(1, q, 1, 1), scratch(1, mode))
        if (.not. p%thin) call take_rings(m, p%rows, stride, p%bundles, modal(1, q, 1, 1), scratch(1, mode))
        call solve_mode(p%library, p%rows, solver, next, mod(q, 2), steps, p%link, p%mass, scratch(1, factors), scratch(1, mode), &
                        scratch(1, x), scratch(1, y), scratch(1, half_solved), modal(1, min(q + 1, q1), 1, 1), p%bundles*m%nr, &
                        stride)
        if (p%thin) call return_layers(m, p%rows, stride, p%bundles, scratch(1, mode), modal(1, q, 1, 1))
        if (.not. p%thin) call return_rings(m, p%rows, stride, p%bundles, scratch(1, mode), modal(1, q, 1, 1))
        if (pinned) call remove_mean(m, modal(:, 1, :, :m%nr))
      end associate
    end do
  end subroutine solve_modes
end module sph_poisson
