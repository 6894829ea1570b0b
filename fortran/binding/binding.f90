!> All that f2py sees. python/sphcore/_solver/engine.py is the only caller, and checks every argument first.
module core
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: thread_count, create, destroy, padding, lend, lend_boundary, lend_body_field
  public :: outflows, begin, run_phase, join_slabs, rotate, rates, boundary_rate, integrate, triad

contains

  subroutine thread_count(threads)
    use omp_lib, only: omp_get_max_threads
    integer, intent(out) :: threads

    threads = omp_get_max_threads()
  end subroutine thread_count

  !> `share` holds the first and last slab of this process and its number. `status` is 1 if LAPACK failed.
  subroutine create(r, colat, lon, nl, ends, kinds, diffusivity, buoyancy, slowing, wide, slab_ends, mode_ends, share, &
                    routines, handle, status, nrf, ncf, nf, ns, np)
    use sph_handles, only: library_at, new_state, state_of
    use sph_mesh, only: make_mesh
    use sph_state, only: flow_state, make_state
    integer, intent(in) :: nrf, ncf, nf, ns, np
    real(real64), intent(in) :: r(nrf), colat(ncf), lon(2), diffusivity(nf), buoyancy(nf)
    integer, intent(in) :: nl, ends(2, 3), kinds(2, 3, nf), slab_ends(ns), mode_ends(np), share(3)
    logical, intent(in) :: slowing, wide
    integer(int64), intent(in) :: routines(2)
    integer(int64), intent(out) :: handle
    integer, intent(out) :: status
    type(flow_state), pointer :: s
    logical :: failed

    handle = new_state()
    s => state_of(handle)
    call make_mesh(r, colat, lon, nl, ends, slab_ends(share(1)) + 1, slab_ends(share(2) + 1), s%mesh)
    allocate (s%partition%slab_ends(0:ns - 1), source=slab_ends)
    allocate (s%partition%mode_ends(0:np - 1), source=mode_ends)
    s%partition%first_slab = share(1)
    s%partition%last_slab = share(2)
    s%partition%process = share(3)
    call make_state(s, library_at(routines(1), routines(2)), kinds, diffusivity, buoyancy, slowing, wide, failed)
    status = merge(1, 0, failed)
  end subroutine create

  subroutine destroy(handle)
    use sph_handles, only: free_state
    integer(int64), intent(in) :: handle

    call free_state(handle)
  end subroutine destroy

  !> The padded length of a ring, and of a column of the spectrum.
  subroutine padding(handle, ld, rows)
    use sph_kinds, only: lanes
    use sph_handles, only: state_of
    use sph_state, only: flow_state
    integer(int64), intent(in) :: handle
    integer, intent(out) :: ld, rows
    type(flow_state), pointer :: s

    s => state_of(handle)
    ld = s%mesh%ld
    rows = lanes*s%poisson%rows%bundles
  end subroutine padding

  subroutine lend(handle, blocks)
    use sph_handles, only: memory_at, state_of
    use sph_state, only: lend_fields
    integer(int64), intent(in) :: handle, blocks(2, 5)

    call lend_fields(state_of(handle), memory_at(blocks(:, 1)), memory_at(blocks(:, 2)), memory_at(blocks(:, 3)), &
                     memory_at(blocks(:, 4)), memory_at(blocks(:, 5)))
  end subroutine lend

  subroutine lend_boundary(handle, side, direction, block)
    use sph_handles, only: memory_at, state_of
    use sph_state, only: lend_boundary_data
    integer(int64), intent(in) :: handle, block(2)
    integer, intent(in) :: side, direction

    call lend_boundary_data(state_of(handle), side, direction, memory_at(block))
  end subroutine lend_boundary

  !> An empty block stands for zero.
  subroutine lend_body_field(handle, gravity, field, block)
    use sph_handles, only: memory_at, state_of
    use sph_state, only: lend_body_values
    integer(int64), intent(in) :: handle, block(2)
    logical, intent(in) :: gravity
    integer, intent(in) :: field

    call lend_body_values(state_of(handle), gravity, field, memory_at(block))
  end subroutine lend_body_field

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
    use sph_stage, only: advance, close_boundaries, correct, predict, solve
    integer(int64), intent(in) :: handle
    integer, intent(in) :: phase

    select case (phase)
    case (1)
      call predict(state_of(handle))
    case (2)
      call advance(state_of(handle))
    case (3)
      call solve(state_of(handle))
    case (4)
      call correct(state_of(handle))
    case default
      call close_boundaries(state_of(handle))
    end select
  end subroutine run_phase

  subroutine join_slabs(handle, reports, points, two, nf, slabs)
    use sph_handles, only: state_of
    use sph_stage, only: link
    integer(int64), intent(in) :: handle
    integer, intent(in) :: points, two, nf, slabs
    real(real64), intent(inout) :: reports(points, two, nf, slabs)

    call link(state_of(handle), reports)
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
