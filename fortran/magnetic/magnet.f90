!> Everything that the magnetic field of one model owns. The large arrays are lent by the caller.
!>
!> The state is the spectrum of the two potentials. A stage has two sweeps. The one through the layers turns the potentials'
!> longitudinal modes into the field, and leaves the force and the modes of the sources. The one through the modes advances the
!> spectrum, and leaves the potentials' modes. Between them, the caller moves the modes between processes.
module sph_magnet
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_null_ptr
  use sph_harmonics, only: harmonics_type
  use sph_kinds, only: dp, int64, wp
  use sph_magnetic_metrics, only: magnetic_metrics, make_metrics
  use sph_magnetic_ring_sums, only: draw_signs
  use sph_mesh, only: mesh_type
  use sph_potential, only: make_potential, potential_type
  implicit none
  private
  public :: magnet_type, magnet_at, make_magnet, lend_potential, lend_modes, lend_surfaces, lend_imposed, share_of
  public :: poloidal, toroidal, radial_flux, flux_apart, surface_count

  !> The potentials. A third set of modes, of r^2 b_r, exists if `flux_apart`; the first is then the poloidal potential's rise.
  integer, parameter :: poloidal = 1, toroidal = 2, radial_flux = 3
  !> In single precision, three differences of a transformed potential would leave nothing of the current beside the poles.
  logical, parameter :: flux_apart = wp /= dp
  integer, parameter :: surface_count = 24  ! of each thread's scratch; see sph_layer_sweep

  type :: potential_data
    type(harmonics_type), pointer :: harmonics => null()
    type(potential_type) :: line
    real(wp), pointer, contiguous, dimension(:, :, :) :: spectrum => null(), past => null()  ! (row, -1:nr + 1, mode)
    real(wp), pointer, contiguous :: columns(:, :, :, :) => null()  ! scratch: (row, -1:nr + 1, 2, thread)
    real(wp), allocatable :: waiting(:, :, :, :)                    ! (row, mode, 3, thread): see sph_layer_sweep
  end type potential_data

  !> All are (row, mode, layer), with room for an odd number of modes, or the layers of one mode would compete for a few sets of
  !> the cache. `by_mode` holds the sources and the potentials in turn. With a single process, the three are the same memory.
  type :: mode_data
    real(wp), pointer, contiguous, dimension(:, :, :) :: by_layer => null(), sources => null(), by_mode => null()
  end type mode_data

  type :: imposed_component
    real(wp), pointer, contiguous :: values(:, :, :) => null()  ! (0:nl + 1 or 0:0, 0:nc + 1, first - 1:last + 1)
  end type imposed_component

  type :: magnet_type
    type(magnetic_metrics) :: metrics
    real(dp) :: diffusivity
    logical :: slowing
    integer :: threads
    logical :: sealed(2)  ! whether a field that is set must lose its flux through that wall
    real(wp), allocatable :: signs(:)  ! see sph_magnetic_ring_sums
    type(potential_data) :: potentials(2)
    type(mode_data) :: modes(3)
    type(imposed_component) :: imposed(3)
    real(wp), pointer, contiguous :: surfaces(:, :, :, :) => null()  ! scratch: (0:ld - 1, 0:nc + 1, surface_count, thread)
  end type magnet_type

contains

  function magnet_at(handle) result(b)
    integer(int64), intent(in) :: handle
    type(magnet_type), pointer :: b

    call c_f_pointer(transfer(handle, c_null_ptr), b)
  end function magnet_at

  subroutine make_magnet(m, centres, corners, walls, sealed, diffusivity, slowing, threads, b)
    type(mesh_type), intent(in) :: m
    type(harmonics_type), intent(in), pointer :: centres, corners
    integer, intent(in) :: walls(2), threads
    logical, intent(in) :: sealed(2), slowing
    real(dp), intent(in) :: diffusivity
    type(magnet_type), intent(inout) :: b
    integer :: which

    call make_metrics(m, walls, b%metrics)
    call draw_signs(m%nl, b%signs)
    b%diffusivity = diffusivity
    b%slowing = slowing
    b%threads = threads
    b%sealed = sealed
    b%potentials(poloidal)%harmonics => centres
    b%potentials(toroidal)%harmonics => corners
    do which = poloidal, toroidal
      associate (h => b%potentials(which)%harmonics)
        call make_potential(m, b%metrics, which == poloidal, slowing, lbound(h%values, 2), h%values, b%potentials(which)%line)
        if (threads > 1) allocate (b%potentials(which)%waiting(h%transform%rows, m%nl, 3, threads))
      end associate
    end do
  end subroutine make_magnet

  subroutine lend_potential(m, b, which, spectrum, past, columns)
    type(mesh_type), intent(in) :: m
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: which
    real(wp), intent(in), pointer, contiguous, dimension(:) :: spectrum, past, columns

    associate (p => b%potentials(which), rows => b%potentials(which)%line%rows, h => b%potentials(which)%harmonics)
      p%spectrum(1:rows, -1:m%nr + 1, h%first_mode:h%last_mode) => spectrum
      p%past(1:rows, -1:m%nr + 1, h%first_mode:h%last_mode) => past
      p%columns(1:rows, -1:m%nr + 1, 1:2, 1:b%threads) => columns
    end associate
  end subroutine lend_potential

  !> They reach one layer further down than the fields, since the current on a face needs the potential on its neighbours.
  subroutine lend_modes(m, b, which, by_layer, sources, by_mode)
    type(mesh_type), intent(in) :: m
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: which
    real(wp), intent(in), pointer, contiguous, dimension(:) :: by_layer, sources, by_mode

    associate (h => b%potentials(merge(toroidal, poloidal, which == toroidal))%harmonics)
      b%modes(which)%by_layer(1:h%transform%rows, 1:ior(m%nl, 1), m%first - 2:m%last + 1) => by_layer
      b%modes(which)%sources(1:h%transform%rows, 1:ior(m%nl, 1), m%first - 2:m%last + 1) => sources
      b%modes(which)%by_mode(1:h%transform%rows, h%first_mode:h%first_mode + 2*((h%last_mode - h%first_mode + 1)/2), &
                             -1:m%nr + 1) => by_mode
    end associate
  end subroutine lend_modes

  subroutine lend_surfaces(m, b, surfaces)
    type(mesh_type), intent(in) :: m
    type(magnet_type), intent(inout) :: b
    real(wp), intent(in), pointer, contiguous :: surfaces(:)

    b%surfaces(0:m%ld - 1, 0:m%nc + 1, 1:surface_count, 1:b%threads) => surfaces
  end subroutine lend_surfaces

  !> The size tells whether it varies with longitude.
  subroutine lend_imposed(m, b, direction, values)
    type(mesh_type), intent(in) :: m
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: direction
    real(wp), intent(in), pointer, contiguous :: values(:)
    integer :: last

    last = merge(0, m%nl + 1, size(values) == (m%nc + 2)*(m%last - m%first + 3))
    b%imposed(direction)%values(0:last, 0:m%nc + 1, m%first - 1:m%last + 1) => values
  end subroutine lend_imposed

  !> The first and the last of first..last that one of the threads takes.
  pure function share_of(first, last, thread, threads) result(ends)
    integer, intent(in) :: first, last, thread, threads
    integer :: ends(2)

    ends = [first + (last - first + 1)*(thread - 1)/threads, first + (last - first + 1)*thread/threads - 1]
  end function share_of
end module sph_magnet
