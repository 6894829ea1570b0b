!> What f2py sees of the magnetic field. python/sphcore/_solver/magnetic/ is the only caller.
!> `state` is the handle of the flow, and `handle` that of the field.
module magnetic_core
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: create_magnet, destroy_magnet, lend_magnet, lend_magnet_modes, impose_field
  public :: sweep_field, advance_field, exchange_field, settle_field, measure_field

contains

  !> `harmonics` are those of the centres and of the corners. `sizes` are the sets of modes, and the surfaces of a thread.
  subroutine create_magnet(state, harmonics, walls, sealed, diffusivity, slowing, threads, handle, sizes)
    use, intrinsic :: iso_c_binding, only: c_loc
    use sph_handles, only: state_of
    use sph_harmonics, only: harmonics_at
    use sph_magnet, only: flux_apart, magnet_type, make_magnet, surface_count
    use sph_state, only: flow_state
    integer(int64), intent(in) :: state, harmonics(2)
    integer, intent(in) :: walls(2), sealed(2), threads
    real(real64), intent(in) :: diffusivity
    logical, intent(in) :: slowing
    integer(int64), intent(out) :: handle
    integer, intent(out) :: sizes(2)
    type(flow_state), pointer :: s
    type(magnet_type), pointer :: b

    s => state_of(state)
    allocate (b)
    call make_magnet(s%mesh, harmonics_at(harmonics(1)), harmonics_at(harmonics(2)), walls, sealed /= 0, diffusivity, slowing, &
                     threads, b)
    handle = transfer(c_loc(b), handle)
    sizes = [merge(3, 2, flux_apart), surface_count]
  end subroutine create_magnet

  subroutine destroy_magnet(handle)
    use sph_magnet, only: magnet_at, magnet_type
    integer(int64), intent(in) :: handle
    type(magnet_type), pointer :: b

    b => magnet_at(handle)
    deallocate (b)
  end subroutine destroy_magnet

  !> The spectrum, the past and the columns of each potential, and the threads' surfaces.
  subroutine lend_magnet(state, handle, blocks, surfaces)
    use sph_handles, only: memory_at, state_of
    use sph_magnet, only: lend_potential, lend_surfaces, magnet_at
    use sph_state, only: flow_state
    integer(int64), intent(in) :: state, handle, blocks(2, 3, 2), surfaces(2)
    type(flow_state), pointer :: s
    integer :: p

    s => state_of(state)
    do p = 1, 2
      call lend_potential(s%mesh, magnet_at(handle), p, memory_at(blocks(:, 1, p)), memory_at(blocks(:, 2, p)), &
                          memory_at(blocks(:, 3, p)))
    end do
    call lend_surfaces(s%mesh, magnet_at(handle), memory_at(surfaces))
  end subroutine lend_magnet

  subroutine lend_magnet_modes(state, handle, which, by_layer, sources, by_mode)
    use sph_handles, only: memory_at, state_of
    use sph_magnet, only: lend_modes, magnet_at
    use sph_state, only: flow_state
    integer(int64), intent(in) :: state, handle, by_layer(2), sources(2), by_mode(2)
    integer, intent(in) :: which
    type(flow_state), pointer :: s

    s => state_of(state)
    call lend_modes(s%mesh, magnet_at(handle), which, memory_at(by_layer), memory_at(sources), memory_at(by_mode))
  end subroutine lend_magnet_modes

  subroutine impose_field(state, handle, direction, values)
    use sph_handles, only: memory_at, state_of
    use sph_magnet, only: lend_imposed, magnet_at
    use sph_state, only: flow_state
    integer(int64), intent(in) :: state, handle, values(2)
    integer, intent(in) :: direction
    type(flow_state), pointer :: s

    s => state_of(state)
    call lend_imposed(s%mesh, magnet_at(handle), direction, memory_at(values))
  end subroutine impose_field

  subroutine sweep_field(state, handle, pushing, timing, force, rates, sums, nc, layers)
    !f2py threadsafe
    use sph_handles, only: memory_at, state_of
    use sph_kinds, only: wp
    use sph_layer_sweep, only: sweep_layers
    use sph_magnet, only: magnet_at
    integer(int64), intent(in) :: state, handle, force(2)
    logical, intent(in) :: pushing, timing
    integer, intent(in) :: nc, layers
    real(real64), intent(inout) :: rates(layers), sums(nc, layers)
    real(wp), pointer, contiguous :: values(:)

    values => memory_at(force)
    call sweep_layers(state_of(state), magnet_at(handle), pushing, timing, values, rates, sums)
  end subroutine sweep_field

  subroutine advance_field(handle, gamma, rho, alpha, remember)
    !f2py threadsafe
    use sph_magnet, only: magnet_at
    use sph_mode_sweep, only: advance_spectrum
    integer(int64), intent(in) :: handle
    real(real64), intent(in) :: gamma, rho, alpha
    logical, intent(in) :: remember

    call advance_spectrum(magnet_at(handle), gamma, rho, alpha, remember)
  end subroutine advance_field

  !> Reads three padded components into the sources if `inward`, and otherwise fills them from the modes.
  subroutine exchange_field(state, handle, inward, field)
    use sph_field_layers, only: expand_field, fill_field
    use sph_handles, only: memory_at, state_of
    use sph_kinds, only: wp
    use sph_magnet, only: magnet_at
    integer(int64), intent(in) :: state, handle, field(2)
    logical, intent(in) :: inward
    real(wp), pointer, contiguous :: values(:)

    values => memory_at(field)
    if (inward) then
      call expand_field(state_of(state), magnet_at(handle), values)
    else
      call fill_field(state_of(state), magnet_at(handle), values)
    end if
  end subroutine exchange_field

  !> Brings the modes up to date with the spectrum, which is first taken `from_sources` if so asked.
  subroutine settle_field(handle, from_sources)
    use sph_magnet, only: magnet_at
    use sph_mode_sweep, only: publish_spectrum, take_spectrum
    integer(int64), intent(in) :: handle
    logical, intent(in) :: from_sources

    if (from_sources) call take_spectrum(magnet_at(handle))
    call publish_spectrum(magnet_at(handle))
  end subroutine settle_field

  subroutine measure_field(handle, modes, sums)
    use sph_magnet, only: magnet_at
    use sph_mode_sweep, only: measure_spectrum
    integer(int64), intent(in) :: handle
    integer, intent(in) :: modes
    real(real64), intent(out) :: sums(3, modes)

    call measure_spectrum(magnet_at(handle), sums)
  end subroutine measure_field
end module magnetic_core
