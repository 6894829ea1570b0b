!> All that f2py sees. python/sphcore/_solver/engine.py is the only caller, and checks every argument first.
module core
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: thread_count, code_of, create, complete, destroy, band_rings, needs, lend, lend_boundary, lend_body_field
  public :: configure, outflows, begin, run_phase, join_slabs, rotate, rates, boundary_rate, integrate, triad

contains

  subroutine thread_count(threads)
    use omp_lib, only: omp_get_max_threads
    integer, intent(out) :: threads

    threads = omp_get_max_threads()
  end subroutine thread_count

  !> The number by which the core knows an end, a condition, a body field or an integral; -1 for an unknown name.
  subroutine code_of(name, code)
    use sph_body_forces, only: applied_role, forcing_role, gravity_role
    use sph_boundaries, only: fixed_flux, fixed_value, outflow, stress_free, traction_free
    use sph_integrals, only: divergence, motion, strain
    use sph_mesh, only: bounded_end, periodic_end, singular_end
    character(len=*), intent(in) :: name
    integer, intent(out) :: code

    code = -1
    if (name == "bounded") code = bounded_end
    if (name == "periodic") code = periodic_end
    if (name == "singular") code = singular_end
    if (name == "fixed_value") code = fixed_value
    if (name == "fixed_flux") code = fixed_flux
    if (name == "stress_free") code = stress_free
    if (name == "outflow") code = outflow
    if (name == "traction_free") code = traction_free
    if (name == "gravity") code = gravity_role
    if (name == "forcing") code = forcing_role
    if (name == "applied") code = applied_role
    if (name == "motion") code = motion
    if (name == "divergence") code = divergence
    if (name == "strain") code = strain
  end subroutine code_of

  !> Outlines a state. `share` holds the first and last slab of this process, its number and its threads.
  subroutine create(r, colat, lon, nl, ends, kinds, slowing, slab_ends, band_ends, mode_ends, share, handle, &
                    nrf, ncf, nf, ns, nb, np)
    use sph_handles, only: new_state, state_of
    use sph_mesh, only: make_mesh
    use sph_state, only: flow_state, outline_state
    integer, intent(in) :: nrf, ncf, nf, ns, nb, np
    real(real64), intent(in) :: r(nrf), colat(ncf), lon(2)
    integer, intent(in) :: nl, ends(2, 3), kinds(2, 3, nf), slab_ends(ns), band_ends(nb), mode_ends(np), share(4)
    logical, intent(in) :: slowing
    integer(int64), intent(out) :: handle
    type(flow_state), pointer :: s

    handle = new_state()
    s => state_of(handle)
    call make_mesh(r, colat, lon, nl, ends, slab_ends(share(1)) + 1, slab_ends(share(2) + 1), s%mesh)
    allocate (s%partition%slab_ends(0:ns - 1), source=slab_ends)
    allocate (s%partition%band_ends(0:nb - 1), source=band_ends)
    allocate (s%partition%mode_ends(0:np - 1), source=mode_ends)
    s%partition%first_slab = share(1)
    s%partition%last_slab = share(2)
    s%partition%process = share(3)
    call outline_state(s, share(4), kinds, slowing)
  end subroutine create

  !> `status` is 1 if LAPACK failed.
  subroutine complete(handle, diffusivity, buoyancy, wide, damping, routines, status, nf)
    use sph_handles, only: library_at, state_of
    use sph_state, only: complete_state
    integer, intent(in) :: nf
    integer(int64), intent(in) :: handle, routines(3)
    real(real64), intent(in) :: diffusivity(nf), buoyancy(nf), damping(nf)
    logical, intent(in) :: wide
    integer, intent(out) :: status
    logical :: failed

    call complete_state(state_of(handle), library_at(routines), diffusivity, buoyancy, wide, damping, failed)
    status = merge(1, 0, failed)
  end subroutine complete

  subroutine destroy(handle)
    use sph_handles, only: free_state
    integer(int64), intent(in) :: handle

    call free_state(handle)
  end subroutine destroy

  !> A band holds a multiple of so many rings, but for the last; and none has fewer than `least`.
  subroutine band_rings(multiple, least)
    use sph_kinds, only: lanes
    use sph_tiles, only: edge_rings
    integer, intent(out) :: multiple, least

    multiple = lanes
    least = 2*edge_rings
  end subroutine band_rings

  !> See `memory_needs`; `modes` is the room for those of each process.
  subroutine needs(handle, np, sizes, modes)
    use sph_handles, only: state_of
    use sph_memory, only: memory_needs, needs_of
    use sph_poisson, only: padded_modes
    use sph_state, only: flow_state
    integer(int64), intent(in) :: handle
    integer, intent(in) :: np
    integer(int64), intent(out) :: sizes(5), modes(np)
    type(flow_state), pointer :: s
    type(memory_needs) :: found
    integer :: process

    s => state_of(handle)
    found = needs_of(s)
    sizes = [found%ld, found%points, found%rows, found%scratch, found%own]
    modes = [(padded_modes(s%poisson, process), process=1, np)]
  end subroutine needs

  subroutine lend(handle, blocks)
    use sph_handles, only: memory_at, state_of
    use sph_memory, only: lend_fields
    integer(int64), intent(in) :: handle, blocks(2, 6)

    call lend_fields(state_of(handle), memory_at(blocks(:, 1)), memory_at(blocks(:, 2)), memory_at(blocks(:, 3)), &
                     memory_at(blocks(:, 4)), memory_at(blocks(:, 5)), memory_at(blocks(:, 6)))
  end subroutine lend

  subroutine lend_boundary(handle, side, direction, block)
    use sph_handles, only: memory_at, state_of
    use sph_memory, only: lend_boundary_data
    integer(int64), intent(in) :: handle, block(2)
    integer, intent(in) :: side, direction

    call lend_boundary_data(state_of(handle), side, direction, memory_at(block))
  end subroutine lend_boundary

  !> An empty block stands for zero.
  subroutine lend_body_field(handle, role, field, block)
    use sph_handles, only: memory_at, state_of
    use sph_memory, only: lend_body_values
    integer(int64), intent(in) :: handle, block(2)
    integer, intent(in) :: role, field

    call lend_body_values(state_of(handle), role, field, memory_at(block))
  end subroutine lend_body_field

  !> Whether the predictor moves the velocity, and the value of each field that has no buoyancy.
  subroutine configure(handle, inertia, reference, nf)
    use sph_handles, only: state_of
    use sph_state, only: flow_state
    integer(int64), intent(in) :: handle
    logical, intent(in) :: inertia
    integer, intent(in) :: nf
    real(real64), intent(in) :: reference(nf)
    type(flow_state), pointer :: s

    s => state_of(handle)
    s%first_field = merge(1, 4, inertia)
    s%reference = reference
  end subroutine configure

  subroutine outflows(handle, dt, mean_speed)
    use sph_handles, only: state_of
    use sph_stage, only: convect_outflows
    integer(int64), intent(in) :: handle
    real(real64), intent(in) :: dt, mean_speed

    call convect_outflows(state_of(handle), dt, mean_speed)
  end subroutine outflows

  subroutine begin(handle, gamma, rho, alpha, implicit, remember, spin, spin_rate, walls_move)
    use sph_diffusion, only: stage_weights
    use sph_handles, only: state_of
    use sph_stage, only: begin_stage
    integer(int64), intent(in) :: handle
    real(real64), intent(in) :: gamma, rho, alpha, implicit, spin(3), spin_rate(3)
    logical, intent(in) :: remember, walls_move

    call begin_stage(state_of(handle), stage_weights(gamma, rho, alpha, implicit, remember), spin, spin_rate, walls_move)
  end subroutine begin

  subroutine run_phase(handle, phase)
    !f2py threadsafe
    use sph_handles, only: state_of
    use sph_phases, only: run => run_phase
    use sph_stage, only: close_boundaries
    integer(int64), intent(in) :: handle
    character(len=*), intent(in) :: phase

    if (phase == "boundaries") then
      call close_boundaries(state_of(handle))
    else
      call run(state_of(handle), phase)
    end if
  end subroutine run_phase

  subroutine join_slabs(handle, block)
    use sph_handles, only: memory_at, state_of
    use sph_stage, only: link
    integer(int64), intent(in) :: handle, block(2)

    call link(state_of(handle), memory_at(block))
  end subroutine join_slabs

  subroutine rotate(handle, spin)
    use sph_handles, only: state_of
    use sph_stage, only: add_rotation
    integer(int64), intent(in) :: handle
    real(real64), intent(in) :: spin(3)

    call add_rotation(state_of(handle), spin)
  end subroutine rotate

  subroutine rates(handle, results, layers)
    use sph_handles, only: state_of
    use sph_step_limit, only: layer_rates
    integer(int64), intent(in) :: handle
    integer, intent(in) :: layers
    real(real64), intent(inout) :: results(2, layers)

    call layer_rates(state_of(handle), results)
  end subroutine rates

  subroutine boundary_rate(handle, rate)
    use sph_handles, only: state_of
    use sph_step_limit, only: wall_rate
    integer(int64), intent(in) :: handle
    real(real64), intent(out) :: rate

    rate = wall_rate(state_of(handle))
  end subroutine boundary_rate

  subroutine integrate(handle, quantity, layers, results)
    use sph_handles, only: state_of
    use sph_integrals, only: integrate_layers
    integer(int64), intent(in) :: handle
    integer, intent(in) :: quantity, layers
    real(real64), intent(out) :: results(4, layers)

    call integrate_layers(state_of(handle), quantity, results)
  end subroutine integrate

  !> The STREAM triad, against which the benchmark measures.
  subroutine triad(a, b, c, threads, n)
    integer, intent(in) :: n, threads
    real(real64), intent(inout) :: a(n)
    real(real64), intent(in) :: b(n), c(n)
    integer :: i

    !$omp parallel do simd num_threads(threads)
    do i = 1, n
      a(i) = b(i) + 3*c(i)
    end do
  end subroutine triad
end module core
