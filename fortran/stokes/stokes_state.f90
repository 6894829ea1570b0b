!> What the Stokes solver of one model owns, beside the model's own state. The large arrays are lent by the caller.
module sph_stokes_state
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_null_ptr
  use sph_chords, only: chord_metrics
  use sph_harmonics, only: harmonics_type
  use sph_kinds, only: dp, int64, wp
  use sph_state, only: flow_state
  implicit none
  private
  public :: stokes_state, potential_space, stokes_at, as_layers, slab_of, poloidal, toroidal, scratch_surfaces

  integer, parameter :: poloidal = 1, toroidal = 2
  integer, parameter :: scratch_surfaces = 24  ! of each thread

  !> The harmonics of one potential, and its modes on their way to them.
  type :: potential_space
    type(harmonics_type), pointer :: harmonics => null()
    real(wp), pointer, contiguous :: by_layer(:, :, :) => null()  ! (row, mode, first - 1:last + 1)
    real(wp), pointer, contiguous :: by_mode(:, :, :) => null()   ! (row, first_mode:last_mode, 0:nr + 1)
  end type potential_space

  type :: stokes_state
    type(flow_state), pointer :: model => null()
    type(chord_metrics) :: chords
    integer :: first, last, threads
    logical :: separable                           ! whether the harmonics uncouple a layered viscosity exactly
    type(potential_space) :: spaces(2)
    real(wp), allocatable :: filter(:, :)          ! of the polar rings
    real(wp), allocatable :: centre(:, :, :)       ! (lon, colat, pattern), see central_stress
    real(dp), allocatable :: layered_root(:)       ! (nr): the fourth root of a typical viscosity of each layer
    ! (0:ld - 1, 0:nc + 1, first - 2:last + 2, slot). A pair of potentials takes two slots in a row. The last slot holds the
    ! fourth root of the viscosity.
    real(wp), pointer, contiguous :: work(:, :, :, :) => null()
    real(wp), pointer, contiguous :: scratch(:, :, :, :) => null()  ! (0:ld - 1, 0:nc + 1, surface, thread)
  end type stokes_state

contains

  function stokes_at(address) result(s)
    integer(int64), intent(in) :: address
    type(stokes_state), pointer :: s

    call c_f_pointer(transfer(address, c_null_ptr), s)
  end function stokes_at

  function as_layers(s, memory) result(layers)
    type(stokes_state), intent(in) :: s
    real(wp), intent(in), pointer, contiguous :: memory(:)
    real(wp), pointer, contiguous :: layers(:, :, :)

    layers(1:s%chords%ld, 1:s%chords%nc + 2, 1:size(memory, kind=int64)/(s%chords%ld*(s%chords%nc + 2))) => memory
  end function as_layers

  !> The first and the last of first..last that fall to one of some threads.
  pure function slab_of(first, last, thread, threads) result(ends)
    integer, intent(in) :: first, last, thread, threads
    integer :: ends(2)

    ends = first + [(thread - 1)*(last - first + 1)/threads, thread*(last - first + 1)/threads - 1]
  end function slab_of
end module sph_stokes_state
