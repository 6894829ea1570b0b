!> The discrete harmonics of a surface: for each longitudinal order, the eigenvectors in colatitude of
!>     -difference(link difference(y)) + kappa^2 ring y = value area y,    with sum(area y^2) = 1.
!> A process holds those of its own modes. Rows are laid out as in sph_surface_transform, in each half by rising value.
module sph_harmonics
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_null_ptr
  use sph_dense, only: dense_library, multiply
  use sph_eigenbasis, only: all_vectors, eigenbasis, even_vectors, find_eigenbasis, odd_vectors
  use sph_kinds, only: dp, int64, wp
  use sph_line_operator, only: line_operator, make_line
  use sph_mesh, only: along_colat, along_lon, mesh_type, singular_end
  use sph_small_product, only: small_product, suits_small_product
  use sph_surface_transform, only: make_surface_transform, surface_transform
  implicit none
  private
  public :: harmonics_type, surface_operator, make_harmonics, harmonics_at, to_harmonics, from_harmonics

  !> Its points are the cell rows, or the `corners` off the side walls. A pole is one corner, and has order 0 alone.
  !> So has each wall of a band that is periodic in longitude: what flows round the band lies between their two values.
  type :: surface_operator
    logical :: corners, folded
    real(dp), allocatable :: link(:)           ! (0:nc): between rows j and j + 1
    real(dp), allocatable :: ring(:), area(:)  ! (0:nc + 1)
    real(dp), allocatable :: kappa2(:)         ! (0:nl - 1): of each order
  end type surface_operator

  type :: harmonics_type
    type(surface_transform) :: transform
    integer :: first_mode, last_mode
    integer :: j0, j1
    integer :: halves, n                             ! each half of the rows has n points, and then padding
    integer, allocatable :: order(:)                 ! of each mode
    real(wp), allocatable :: vectors(:, :, :, :, :)  ! (n, n, transposed or not, half, order)
    real(dp), allocatable :: values(:, :)            ! (row, order): exactly zero for the constant and for padding
  end type harmonics_type

contains

  !> If `weighted`, the way to the harmonics is the inverse of the way back; otherwise it is its transpose.
  subroutine make_harmonics(m, library, operator, weighted, first_mode, last_mode, threads, h, failed)
    type(mesh_type), intent(in) :: m
    type(dense_library), intent(in) :: library
    type(surface_operator), intent(in) :: operator
    logical, intent(in) :: weighted
    integer, intent(in) :: first_mode, last_mode, threads
    type(harmonics_type), intent(out) :: h
    logical, intent(inout) :: failed
    logical :: poles(2)
    integer :: q, order

    poles = m%ends(:, along_colat) == singular_end
    poles = operator%corners .and. m%periodic(along_lon) .and. (poles .or. .not. any(poles))
    h%j0 = merge(0, 1, poles(1))
    h%j1 = merge(m%nc - 1, m%nc, operator%corners .and. .not. poles(2))
    h%first_mode = first_mode
    h%last_mode = last_mode
    h%halves = merge(2, 1, operator%folded)
    h%n = (h%j1 - h%j0)/h%halves + 1
    h%order = [(merge(q/2, q - 1, m%periodic(along_lon)), q=1, m%nl)]
    call make_surface_transform(m, library, operator%corners, operator%folded, h%j0, h%j1, &
                                merge(operator%area, 1.0_dp, weighted), h%transform)
    allocate (h%vectors(h%n, h%n, 2, h%halves, h%order(first_mode):h%order(last_mode)), source=0.0_wp)
    allocate (h%values(h%transform%rows, h%order(first_mode):h%order(last_mode)), source=0.0_dp)
    !$omp parallel do num_threads(threads) reduction(.or.:failed)
    do order = h%order(first_mode), h%order(last_mode)
      if (order > 0 .or. m%periodic(along_lon) .or. .not. operator%corners) call make_order(m, operator, order, h, failed)
    end do
  end subroutine make_harmonics

  !> The harmonics at an address, for the bindings that share them.
  function harmonics_at(address) result(h)
    integer(int64), intent(in) :: address
    type(harmonics_type), pointer :: h

    call c_f_pointer(transfer(address, c_null_ptr), h)
  end function harmonics_at

  subroutine make_order(m, operator, order, h, failed)
    type(mesh_type), intent(in) :: m
    type(surface_operator), intent(in) :: operator
    integer, intent(in) :: order
    type(harmonics_type), intent(inout) :: h
    logical, intent(inout) :: failed
    type(line_operator) :: line
    type(eigenbasis) :: basis
    real(dp) :: link(-1:m%nc)
    integer :: j0, j1, half, parity, i

    j0 = merge(1, h%j0, order > 0)
    j1 = merge(m%nc - 1, h%j1, order > 0 .and. operator%corners)
    link(-1) = 0
    link(0:) = operator%link
    if (operator%corners) link(m%nc) = 0
    call make_line(link(j0 - 1:j1), operator%area(j0:j1), [0.0_dp, 0.0_dp], .false., line, &
                   operator%kappa2(order)*operator%ring(j0:j1)/operator%area(j0:j1))
    do half = 1, min(h%halves, line%n)
      parity = merge(merge(even_vectors, odd_vectors, half == 1), all_vectors, operator%folded)
      call find_eigenbasis(h%transform%library, line, parity, basis, failed)
      if (half == 1 .and. .not. operator%kappa2(order) + link(j0 - 1) + link(j1) > 0) basis%values(1) = 0
      do i = 1, size(basis%values)
        h%values((half - 1)*(h%transform%rows/2) + i, order) = basis%values(i)
        associate (y => basis%vectors(:, i), skip => j0 - h%j0)
          h%vectors(skip + 1:skip + size(y), i, 2, half, order) = real(leading_sign(y)*y, wp)
        end associate
        h%vectors(i, :, 1, half, order) = h%vectors(:, i, 2, half, order)
      end do
    end do
  end subroutine make_order

  !> LAPACK leaves the sign open, but a checkpoint must mean the same everywhere. The very first entries may be round-off.
  pure real(dp) function leading_sign(y)
    real(dp), intent(in) :: y(:)

    leading_sign = sign(1.0_dp, y(maxloc(merge(1, 0, abs(y) > 0.1_dp*maxval(abs(y))), 1)))
  end function leading_sign

  !> From some layers of mode q, which lie `ldx` apart, to those of its harmonics, which lie `ldy` apart.
  subroutine to_harmonics(h, q, layers, x, ldx, y, ldy)
    type(harmonics_type), intent(in) :: h
    integer, intent(in) :: q, layers, ldx, ldy
    ! allow(assumed-size)
    real(wp), intent(in) :: x(ldx, *)
    ! allow(assumed-size)
    real(wp), intent(inout) :: y(ldy, *)

    call multiply_halves(h, 1, h%order(q), layers, x, ldx, y, ldy)
  end subroutine to_harmonics

  !> The way back.
  subroutine from_harmonics(h, q, layers, y, ldy, x, ldx)
    type(harmonics_type), intent(in) :: h
    integer, intent(in) :: q, layers, ldx, ldy
    ! allow(assumed-size)
    real(wp), intent(in) :: y(ldy, *)
    ! allow(assumed-size)
    real(wp), intent(inout) :: x(ldx, *)

    call multiply_halves(h, 2, h%order(q), layers, y, ldy, x, ldx)
  end subroutine from_harmonics

  !> Meanwhile it prefetches the next mode of `from`. The padding of `to` is left alone.
  subroutine multiply_halves(h, way, order, layers, from, ld_from, to, ld_to)
    type(harmonics_type), intent(in) :: h
    integer, intent(in) :: way, order, layers, ld_from, ld_to
    ! allow(assumed-size)
    real(wp), intent(in) :: from(ld_from, *)
    ! allow(assumed-size)
    real(wp), intent(inout) :: to(ld_to, *)
    integer :: half, row, runs

    runs = merge(layers, 0, ld_from > h%transform%rows)
    do half = 1, h%halves
      row = (half - 1)*(h%transform%rows/2) + 1
      if (suits_small_product(h%n, h%n)) then
        call small_product(h%n, layers, h%n, h%vectors(1, 1, way, half, order), from(row, 1), ld_from, to(row, 1), ld_to, &
                           from(min(row + h%transform%rows, ld_from), 1), runs, ld_from, h%n)
      else
        call multiply(h%transform%library, "NN", h%n, layers, h%n, h%vectors(1, 1, way, half, order), h%n, from(row, 1), ld_from, &
                      to(row, 1), ld_to)
      end if
    end do
  end subroutine multiply_halves
end module sph_harmonics
