!> The direct solver for the potential whose gradient removes a divergence.
!>
!> Longitude is diagonalised by an FFT, or by eigenvectors between side faces; colatitude by eigenvectors for
!> each longitudinal mode; what remains is tridiagonal in radius. On a mesh that is symmetric about the
!> equator, surfaces are folded into even and odd halves, which halves the dense products.
!>
!> Transforms work layer by layer and the solve works mode by mode. A process keeps the spectrum of its own modes
!> in `modal`, (rows, modes, nr + 1), and in `outbox` one block (rows, modes, first:last + 1) for each other process.
!> Both are padded to an odd number of modes, or the layers of one mode would compete for a few sets of the cache.
module sph_poisson
  use sph_cache, only: first_aligned
  use sph_dense, only: dense_library, multiply
  use sph_eigenbasis, only: all_vectors, eigenbasis, even_vectors, find_eigenbasis, odd_vectors
  use sph_kinds, only: dp, lanes
  use sph_laplacian, only: order_line, squared_wavenumber
  use sph_line_operator, only: line_operator, make_line
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_small_product, only: small_product, suits_small_product
  implicit none
  private
  public :: poisson_type, make_poisson, padded_modes, solve_modes

  !> The eigenvectors of one half. Where the small product serves, they move to `packed`: from `start` on,
  !> the transposed matrix and then the matrix itself.
  type, extends(eigenbasis) :: half_basis
    real(dp), allocatable :: packed(:)
    integer :: start
  end type half_basis

  type :: poisson_type
    type(dense_library) :: library
    real(dp) :: slope(2, 3)  ! 1 where nothing may flow through an end, -1 where the potential is zero on it
    logical :: folded, floating  ! floating: the potential is fixed only up to a constant
    integer :: rows              ! nc, padded to whole bundles
    integer :: first_mode, last_mode
    integer, allocatable :: mode_ends(:)           ! see make_poisson
    integer, allocatable :: outbox_modes(:)        ! in the blocks that come before that of each process
    integer, allocatable :: order(:)               ! modes of one order share their eigenvectors
    type(eigenbasis) :: lon_basis
    type(half_basis), allocatable :: bases(:, :)   ! (even or odd half, order)
    real(dp), allocatable :: link(:)               ! between layers, with the end conditions folded in
    real(dp), pointer, contiguous :: outbox(:) => null(), modal(:, :, :) => null()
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
    integer :: q, order

    p%library = library
    p%slope = slope
    p%floating = all(slope > 0)
    p%folded = m%symmetric .and. product(slope(:, along_colat)) > 0
    p%rows = lanes*((m%nc + lanes - 1)/lanes)
    p%first_mode = mode_ends(process - 1) + 1
    p%last_mode = mode_ends(process)
    p%mode_ends = mode_ends
    p%outbox_modes = [(merge(0, padded_modes(p, q), q == process), q=1, ubound(mode_ends, 1))]
    p%outbox_modes = [(sum(p%outbox_modes(:q - 1)), q=1, size(p%outbox_modes))]
    allocate (p%link(0:m%nr))
    p%link(:) = m%rf**2/m%drc
    p%link(0) = p%link(0)*(1 - slope(1, along_r))
    p%link(m%nr) = p%link(m%nr)*(1 - slope(2, along_r))
    p%order = [(merge(q/2, q - 1, m%periodic(along_lon)), q=1, m%nl)]
    if (.not. m%periodic(along_lon)) then
      call make_line(spread(1/m%dlon**2, 1, m%nl + 1), spread(1.0_dp, 1, m%nl), slope(:, along_lon), .false., line)
      call find_eigenbasis(library, line, all_vectors, p%lon_basis, failed)
      if (all(slope(:, along_lon) > 0)) p%lon_basis%values(1) = 0
    end if
    allocate (p%bases(merge(2, 1, p%folded), p%order(p%first_mode):p%order(p%last_mode)))
    !$omp parallel do num_threads(threads) reduction(.or.:failed)
    do order = lbound(p%bases, 2), ubound(p%bases, 2)
      call find_colat_bases(m, order, p, failed)
    end do
  end subroutine make_poisson

  !> The room for the modes of one process.
  pure integer function padded_modes(p, process)
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: process

    padded_modes = ior(p%mode_ends(process) - p%mode_ends(process - 1), 1)
  end function padded_modes

  subroutine find_colat_bases(m, order, p, failed)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: order
    type(poisson_type), intent(inout) :: p
    logical, intent(inout) :: failed
    type(line_operator) :: line
    integer :: n

    if (m%periodic(along_lon)) then
      call order_line(m, p%slope(:, along_colat), squared_wavenumber(m, order), line)
    else
      call order_line(m, p%slope(:, along_colat), p%lon_basis%values(order + 1), line)
    end if
    call find_eigenbasis(p%library, line, merge(even_vectors, all_vectors, p%folded), p%bases(1, order)%eigenbasis, failed)
    if (p%folded) then
      call find_eigenbasis(p%library, line, odd_vectors, p%bases(2, order)%eigenbasis, failed)
      ! A fold leaves the odd half in the southern rings, so it runs from the equator to the pole.
      do n = 1, m%nc/2
        p%bases(2, order)%vectors(:, n) = p%bases(2, order)%vectors(m%nc/2:1:-1, n)
      end do
    end if
    if (order == 0 .and. all(p%slope(:, along_colat:along_lon) > 0)) p%bases(1, order)%values(1) = 0
    do n = 1, size(p%bases, 1)
      if (suits_small_product(size(p%bases(n, order)%values))) call pack_basis(p%bases(n, order))
    end do
  end subroutine find_colat_bases

  subroutine pack_basis(basis)
    type(half_basis), intent(inout) :: basis
    integer :: n, column, at

    n = size(basis%values)
    allocate (basis%packed(2*n**2 + 7))
    basis%start = first_aligned(basis%packed)
    do column = 1, n  ! one by one: a temporary for both matrices could overflow a thread's stack
      at = basis%start + n*(column - 1)
      basis%packed(at:at + n - 1) = basis%vectors(column, :)
      basis%packed(at + n**2:at + n**2 + n - 1) = basis%vectors(:, column)
    end do
    deallocate (basis%vectors)
  end subroutine pack_basis

  !> Turns the net outflow of modes q0..q1 into their potential, in place. The last two arrays are scratch.
  subroutine solve_modes(m, p, q0, q1, modal, y, scale)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: q0, q1
    real(dp), intent(inout) :: modal(p%rows, p%first_mode:ubound(p%modal, 2), m%nr + 1)
    real(dp), intent(inout) :: y(p%rows, m%nr), scale(p%rows, m%nr)
    real(dp) :: values(m%nc)
    integer :: q, half, top(2)

    top = [0, (m%nc + 1)/2]
    do q = q0, q1
      if (q == q0 .or. p%order(q) /= p%order(max(q - 1, 1))) then
        do half = 1, size(p%bases, 1)
          associate (basis => p%bases(half, p%order(q)))
            values(top(half) + 1:top(half) + size(basis%values)) = basis%values
          end associate
        end do
        call factor_radial(m, p, p%floating .and. q == 1, values, scale)
      end if
      do half = 1, size(p%bases, 1)
        call to_eigenvectors(p, p%bases(half, p%order(q)), m%nr, modal(top(half) + 1, q, 1), y(top(half) + 1, 1))
      end do
      call solve_radial(m, p, scale, y)
      if (p%floating .and. q == 1) y(1, :) = y(1, :) - sum(m%rv(1:m%nr)*y(1, :))/sum(m%rv(1:m%nr))
      do half = 1, size(p%bases, 1)
        call from_eigenvectors(p, p%bases(half, p%order(q)), p%bases(half, p%order(min(q + 2, q1))), mod(q, 2), m%nr, &
                               y(top(half) + 1, 1), modal(top(half) + 1, q, 1))
      end do
      if (p%rows > m%nc) modal(m%nc + 1:, q, :m%nr) = 0
    end do
  end subroutine solve_modes

  !> Multiplies one half of a mode by the transposed eigenvectors, and prefetches that of the next mode.
  subroutine to_eigenvectors(p, basis, layers, mode, y)
    type(poisson_type), intent(in) :: p
    type(half_basis), intent(in) :: basis
    integer, intent(in) :: layers
    ! allow(assumed-size)
    real(dp), intent(in) :: mode(*)
    ! allow(assumed-size)
    real(dp), intent(inout) :: y(*)

    associate (n => size(basis%values), stride => p%rows*size(p%modal, 2))
      if (allocated(basis%packed)) then
        call small_product(n, layers, basis%packed(basis%start), mode, stride, y, p%rows, mode(p%rows + 1), stride, n)
      else
        call multiply(p%library, "TN", n, layers, n, basis%vectors, n, mode, stride, y, p%rows)
      end if
    end associate
  end subroutine to_eigenvectors

  !> The way back. Each of the two modes of an order, part 0 and 1, prefetches one matrix of the next order.
  subroutine from_eigenvectors(p, basis, next, part, layers, y, mode)
    type(poisson_type), intent(in) :: p
    type(half_basis), intent(in) :: basis, next
    integer, intent(in) :: part, layers
    ! allow(assumed-size)
    real(dp), intent(in) :: y(*)
    ! allow(assumed-size)
    real(dp), intent(inout) :: mode(*)

    associate (n => size(basis%values), stride => p%rows*size(p%modal, 2))
      if (allocated(basis%packed)) then
        call small_product(n, layers, basis%packed(basis%start + n**2), y, p%rows, mode, stride, &
                           next%packed(next%start + part*n**2), n**2/layers, n**2/layers)
      else
        call multiply(p%library, "NN", n, layers, n, basis%vectors, n, y, p%rows, mode, stride)
      end if
    end associate
  end subroutine from_eigenvectors

  !> `pin` ties down the constant, whose matrix is singular, at the outermost layer.
  pure subroutine factor_radial(m, p, pin, values, scale)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    logical, intent(in) :: pin
    real(dp), intent(in) :: values(m%nc)
    real(dp), intent(inout) :: scale(p%rows, m%nr)
    real(dp) :: pinning
    integer :: k, j

    scale(1:m%nc, 1) = 1/(p%link(0) + p%link(1) + m%dr(1)*values)
    do k = 2, m%nr
      pinning = merge(p%link(k - 1), 0.0_dp, pin .and. k == m%nr)
      !$omp simd
      do j = 1, m%nc
        scale(j, k) = 1/(p%link(k - 1)*(1 - p%link(k - 1)*scale(j, k - 1)) + p%link(k) + m%dr(k)*values(j) &
                         + merge(pinning, 0.0_dp, j == 1))
      end do
    end do
  end subroutine factor_radial

  pure subroutine solve_radial(m, p, scale, x)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    real(dp), intent(in) :: scale(p%rows, m%nr)
    real(dp), intent(inout) :: x(p%rows, m%nr)
    integer :: k, j

    x(1:m%nc, 1) = -scale(1:m%nc, 1)*x(1:m%nc, 1)
    do k = 2, m%nr
      !$omp simd
      do j = 1, m%nc
        x(j, k) = scale(j, k)*(p%link(k - 1)*x(j, k - 1) - x(j, k))
      end do
    end do
    do k = m%nr - 1, 1, -1
      !$omp simd
      do j = 1, m%nc
        x(j, k) = x(j, k) + p%link(k)*scale(j, k)*x(j, k + 1)
      end do
    end do
  end subroutine solve_radial
end module sph_poisson
