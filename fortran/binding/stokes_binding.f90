!> What f2py sees of Stokes flow. python/sphcore/_solver/stokes/kernels.py is the only caller. Slots count from 1.
module stokes_core
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: stokes_scratch, create_stokes, destroy_stokes, stokes_roots, stokes_layers, stokes_load, stokes_apply, stokes_sources
  public :: stokes_divide, stokes_restore, stokes_velocity, stokes_blend, stokes_products, stokes_add

contains

  subroutine stokes_scratch(surfaces)
    use sph_stokes_state, only: scratch_surfaces
    integer, intent(out) :: surfaces

    surfaces = scratch_surfaces
  end subroutine stokes_scratch

  !> `blocks` are the work, the scratch, and the modes by layer and by mode of each of the two `harmonics`.
  subroutine create_stokes(model, harmonics, blocks, step, rows, held, separable, filter, centre, patterns, threads, handle, nc, nl)
    use, intrinsic :: iso_c_binding, only: c_loc
    use sph_chords, only: make_chords
    use sph_handles, only: memory_at, state_of
    use sph_harmonics, only: harmonics_at
    use sph_kinds, only: lanes, wp
    use sph_stokes_state, only: scratch_surfaces, stokes_state
    integer, intent(in) :: nc, nl, patterns, threads
    integer(int64), intent(in) :: model, harmonics(2), blocks(2, 6)
    real(real64), intent(in) :: step, rows(nc + 2, 6), filter(nl, nl), centre(nl, nc, 3)
    logical, intent(in) :: held(2), separable
    integer(int64), intent(out) :: handle
    type(stokes_state), pointer :: s
    real(wp), pointer, contiguous :: memory(:)
    integer :: n

    allocate (s)
    handle = transfer(c_loc(s), handle)
    s%model => state_of(model)
    s%first = s%model%mesh%first
    s%last = s%model%mesh%last
    s%threads = threads
    s%separable = separable
    call make_chords(s%model%mesh, step, rows, held, s%chords)
    allocate (s%filter(lanes*((nl - 1)/lanes + 1), nl), source=0.0_wp)
    s%filter(:nl, :) = real(filter, wp)
    s%centre = real(centre(:, :, :patterns), wp)
    memory => memory_at(blocks(:, 1))
    n = int(blocks(2, 1)/(s%chords%ld*(nc + 2_int64)*(s%last - s%first + 5)))
    s%work(0:s%chords%ld - 1, 0:nc + 1, s%first - 2:s%last + 2, 1:n) => memory
    memory => memory_at(blocks(:, 2))
    s%scratch(0:s%chords%ld - 1, 0:nc + 1, 1:scratch_surfaces, 1:threads) => memory
    do n = 1, 2
      s%spaces(n)%harmonics => harmonics_at(harmonics(n))
      associate (h => s%spaces(n)%harmonics)
        memory => memory_at(blocks(:, 2*n + 1))
        s%spaces(n)%by_layer(1:h%transform%rows, 1:nl, s%first - 1:s%last + 1) => memory
        memory => memory_at(blocks(:, 2*n + 2))
        s%spaces(n)%by_mode(1:h%transform%rows, h%first_mode:h%last_mode, 0:s%chords%nr + 1) => memory
      end associate
    end do
  end subroutine create_stokes

  subroutine destroy_stokes(handle)
    use sph_stokes_state, only: stokes_at, stokes_state
    integer(int64), intent(in) :: handle
    type(stokes_state), pointer :: s

    s => stokes_at(handle)
    deallocate (s)
  end subroutine destroy_stokes

  subroutine stokes_roots(handle, layers, summary)
    use sph_coupling, only: take_roots
    use sph_stokes_state, only: stokes_at
    integer(int64), intent(in) :: handle
    integer, intent(in) :: layers
    real(real64), intent(out) :: summary(3, layers)

    call take_roots(stokes_at(handle), summary)
  end subroutine stokes_roots

  !> Sets the fourth root of the layered viscosity.
  subroutine stokes_layers(handle, root, nr)
    use sph_stokes_state, only: stokes_at, stokes_state
    integer(int64), intent(in) :: handle
    integer, intent(in) :: nr
    real(real64), intent(in) :: root(nr)
    type(stokes_state), pointer :: s

    s => stokes_at(handle)
    s%layered_root = root
  end subroutine stokes_layers

  subroutine stokes_load(handle, direction, reference, slot, nf)
    use sph_coupling, only: find_load
    use sph_stokes_state, only: stokes_at
    integer(int64), intent(in) :: handle
    integer, intent(in) :: direction, slot, nf
    real(real64), intent(in) :: reference(nf)

    call find_load(stokes_at(handle), direction, reference, slot)
  end subroutine stokes_load

  subroutine stokes_apply(handle, x, viscosity, loads, walls, through, out, transformed, layers, dissipation)
    !f2py threadsafe
    use sph_imbalance, only: actual, dual, flow_terms, layered
    use sph_kinds, only: wp
    use sph_stokes_state, only: stokes_at
    use sph_viscous_operator, only: apply_operator
    integer(int64), intent(in) :: handle
    integer, intent(in) :: x, loads(3), out, layers
    character(len=*), intent(in) :: viscosity
    logical, intent(in) :: walls, transformed
    real(real64), intent(in) :: through
    real(real64), intent(out) :: dissipation(layers)
    integer :: chosen

    chosen = merge(actual, merge(dual, layered, viscosity == "dual"), viscosity == "actual")
    call apply_operator(stokes_at(handle), flow_terms(x, chosen, loads, walls, real(through, wp)), out, transformed, dissipation)
  end subroutine stokes_apply

  subroutine stokes_sources(handle, x, viscosity, loads, through, slots)
    use sph_imbalance, only: actual, flow_terms, layered
    use sph_kinds, only: wp
    use sph_stokes_state, only: stokes_at
    use sph_viscous_operator, only: find_pressure_sources
    integer(int64), intent(in) :: handle
    integer, intent(in) :: x, loads(3), slots(3)
    character(len=*), intent(in) :: viscosity
    real(real64), intent(in) :: through
    integer :: chosen

    chosen = merge(actual, layered, viscosity == "actual")
    call find_pressure_sources(stokes_at(handle), flow_terms(x, chosen, loads, .true., real(through, wp)), slots)
  end subroutine stokes_sources

  !> Solves in radius for the "poloidal" or the "toroidal" potential, or for the "pressure", which has the first one's harmonics.
  subroutine stokes_divide(handle, unknown)
    !f2py threadsafe
    use sph_layered_solver, only: solve_modes
    use sph_radial_forms, only: make_poloidal_form, make_pressure_form, make_toroidal_form, radial_form
    use sph_stokes_state, only: poloidal, stokes_at, stokes_state, toroidal
    integer(int64), intent(in) :: handle
    character(len=*), intent(in) :: unknown
    type(stokes_state), pointer :: s
    type(radial_form) :: form

    s => stokes_at(handle)
    if (unknown == "poloidal") call make_poloidal_form(s%chords, s%layered_root, form)
    if (unknown == "toroidal") call make_toroidal_form(s%chords, s%layered_root, form)
    if (unknown == "pressure") call make_pressure_form(s%chords, form)
    call solve_modes(s, s%spaces(merge(toroidal, poloidal, unknown == "toroidal")), form)
  end subroutine stokes_divide

  subroutine stokes_restore(handle, potential, top, slot)
    use sph_layered_solver, only: restore_potential
    use sph_stokes_state, only: stokes_at
    integer(int64), intent(in) :: handle
    integer, intent(in) :: potential, top, slot

    call restore_potential(stokes_at(handle), potential, top, slot)
  end subroutine stokes_restore

  subroutine stokes_velocity(handle, x, through)
    use sph_coupling, only: give_velocity
    use sph_kinds, only: wp
    use sph_stokes_state, only: stokes_at
    integer(int64), intent(in) :: handle
    integer, intent(in) :: x
    real(real64), intent(in) :: through

    call give_velocity(stokes_at(handle), x, real(through, wp))
  end subroutine stokes_velocity

  subroutine stokes_blend(handle, a, x, b, y, out)
    use sph_kinds, only: wp
    use sph_slot_algebra, only: blend_pairs
    use sph_stokes_state, only: stokes_at
    integer(int64), intent(in) :: handle
    real(real64), intent(in) :: a, b
    integer, intent(in) :: x, y, out

    call blend_pairs(stokes_at(handle), real(a, wp), x, real(b, wp), y, out)
  end subroutine stokes_blend

  subroutine stokes_products(handle, x, y, layers, products)
    use sph_handles, only: memory_at
    use sph_slot_algebra, only: multiply_layers
    use sph_stokes_state, only: as_layers, stokes_at, stokes_state
    integer(int64), intent(in) :: handle, x(2), y(2)
    integer, intent(in) :: layers
    real(real64), intent(out) :: products(layers)
    type(stokes_state), pointer :: s

    s => stokes_at(handle)
    call multiply_layers(s, as_layers(s, memory_at(x)), as_layers(s, memory_at(y)), products)
  end subroutine stokes_products

  subroutine stokes_add(handle, amounts, pattern, x, layers)
    use sph_handles, only: memory_at
    use sph_kinds, only: wp
    use sph_slot_algebra, only: add_pattern
    use sph_stokes_state, only: as_layers, stokes_at, stokes_state
    integer(int64), intent(in) :: handle, pattern(2), x(2)
    integer, intent(in) :: layers
    real(real64), intent(in) :: amounts(layers)
    type(stokes_state), pointer :: s
    real(wp), pointer, contiguous :: changed(:, :, :)

    s => stokes_at(handle)
    changed => as_layers(s, memory_at(x))
    call add_pattern(s, amounts, as_layers(s, memory_at(pattern)), changed)
  end subroutine stokes_add
end module stokes_core
