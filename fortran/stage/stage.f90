!> One stage of a time step, as a list of phases:
!>     begin_stage, predict, (reports) link, (reports) advance, (outbox) pressure, (modal) correct, (halos) close_boundaries.
!> The brackets show what processes must swap between them. The phases that work on all cells are in sph_phases.
!> In place of advance may stand its two halves: settle, (halos) diverge. A stage that only carries scalars ends with settle.
module sph_stage
  use sph_arrays, only: combine
  use sph_boundaries, only: fill_ghosts, find_steps, outflow, traction_free
  use sph_diffusion, only: stage_weights
  use sph_kinds, only: dp, int64, wp
  use sph_mesh, only: along_colat, along_lon, along_r, bounded_end, has_face, holds_end, last_unknown, singular_end
  use sph_mirror, only: fill_centre, fill_poles, wrap_surface
  use sph_open_boundaries, only: convect_outflow, drive_open_face, relieve_shear
  use sph_rotation, only: add_rigid_rotation, set_spin
  use sph_slab_solver, only: factor_slabs, link_slabs
  use sph_state, only: flow_state
  implicit none
  private
  public :: convect_outflows, begin_stage, link, close_boundaries, add_rotation

contains

  !> Writes the data of the outflow faces for a time dt ahead. The caller then balances the mass.
  subroutine convect_outflows(s, dt, mean_speed)
    type(flow_state), intent(inout) :: s
    real(dp), intent(in) :: dt, mean_speed
    integer :: side, direction

    do direction = 1, 3
      do side = 1, 2
        if (.not. has_face(s%mesh, side, direction) .or. s%boundaries(side, direction, 1)%kind /= outflow) cycle
        call convect_outflow(s%mesh, s%openings(side, direction), s%fields, dt, mean_speed, s%boundaries(side, direction, :))
      end do
    end do
  end subroutine convect_outflows

  !> The boundary data must be those for the end of the stage; `spin` is that at its start.
  subroutine begin_stage(s, weights, spin, spin_rate, walls_move)
    type(flow_state), intent(inout) :: s
    type(stage_weights), intent(in) :: weights
    real(dp), intent(in) :: spin(3), spin_rate(3)
    logical, intent(in) :: walls_move
    integer :: field, side, direction

    s%weights = weights
    s%spin_rate = spin_rate
    s%walls_move = walls_move
    call set_spin(s%mesh, spin, s%spin)
    !$omp parallel do num_threads(s%threads) if (walls_move)
    do field = 1, s%nf
      s%diffusion(field)%b = weights%implicit*s%diffusion(field)%diffusivity
      call factor_slabs(s%diffusion(field)%radial, s%diffusion(field)%b, s%partition%slab_ends, s%diffusion(field)%radial_factors)
      do direction = 1, 3
        do side = 1, 2
          if (.not. (walls_move .and. has_face(s%mesh, side, direction))) cycle
          if (s%boundaries(side, direction, field)%kind /= traction_free) then
            call find_steps(s%mesh, s%fields, side, direction, field, s%boundaries(side, direction, field))
          else if (field == direction) then
            call drive_open_face(s%mesh, s%openings(side, direction), s%fields, s%diffusion(field)%diffusivity, weights, &
                                 s%boundaries(side, direction, field))
          end if
        end do
      end do
    end do
  end subroutine begin_stage

  !> Joins the radial sweeps of all slabs of the job, for some points: (point, 2, field, slab).
  subroutine link(s, memory)
    type(flow_state), intent(inout) :: s
    real(wp), intent(in), pointer, contiguous :: memory(:)
    real(wp), pointer, contiguous :: reports(:, :, :, :)
    integer, parameter :: run = 512  ! points that stay in cache through all slabs
    integer :: field, first, slabs

    slabs = ubound(s%partition%slab_ends, 1)
    if (slabs == 1) return
    reports(1:size(memory, kind=int64)/(2*s%nf*slabs), 1:2, 1:s%nf, 1:slabs) => memory
    !$omp parallel do collapse(2) num_threads(s%threads)
    do field = s%first_field, s%nf
      do first = 1, size(reports, 1), run
        call link_slabs(s%diffusion(field)%radial_factors, reports(first:min(first + run - 1, size(reports, 1)), :, field, :))
      end do
    end do
  end subroutine link

  !> Fills the ghosts beyond every face, and the centre.
  subroutine close_boundaries(s)
    type(flow_state), intent(inout) :: s
    integer :: field, side, direction

    if (s%mesh%ends(1, along_r) == singular_end .and. holds_end(s%mesh, 1, along_r)) then
      call fill_centre(s%mesh, s%mirror, s%fields(:, :, 0:2, along_r))
      call wrap_surface(s%mesh, s%fields(:, :, 0, along_r))
    end if
    ! Faces are taken in turn, since the ghosts of one field cross the boundary faces of another at the edges.
    do direction = 1, 3
      !$omp parallel do collapse(2) num_threads(s%threads) if (any(s%mesh%ends(:, direction) == bounded_end))
      do side = 1, 2
        do field = 1, s%nf
          if (field == direction .or. .not. has_face(s%mesh, side, direction)) cycle
          if (s%boundaries(side, direction, field)%kind == traction_free) then
            call relieve_shear(s%mesh, s%openings(side, direction), s%fields, s%diffusion(field)%diffusivity, field, &
                               s%boundaries(side, direction, field))
          end if
          if (direction /= along_r) call fill_ghosts(s%mesh, s%fields, side, direction, field, s%boundaries(side, direction, field))
        end do
      end do
      if (direction == along_r) call fill_ghost_layers(s)
    end do
    do side = 1, 2
      if (has_face(s%mesh, side, along_r)) call close_poles(s, merge(0, s%mesh%nr + 1, side == 1))
    end do
  end subroutine close_boundaries

  !> In a thin shell these are much of the work, so all threads share them, ring by ring.
  subroutine fill_ghost_layers(s)
    type(flow_state), intent(in) :: s
    integer :: j, field, side

    !$omp parallel do num_threads(s%threads)
    do j = 0, s%mesh%nc + 1
      do field = along_colat, s%nf
        do side = 1, 2
          if (.not. has_face(s%mesh, side, along_r)) cycle
          associate (b => s%boundaries(side, along_r, field), inside => merge(1, s%mesh%nr, side == 1))
            call combine(s%mesh%nl + 2, b%slope, s%fields(:, j, inside, field), b%gain, b%data(:, j + 1), &
                         s%fields(:, j, inside + 2*side - 3, field))
          end associate
        end do
      end do
    end do
  end subroutine fill_ghost_layers

  subroutine close_poles(s, k)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: k

    call fill_poles(s%mesh, s%mirror, s%fields(:, :, k, along_colat))
    call wrap_surface(s%mesh, s%fields(:, :, k, along_colat))
  end subroutine close_poles

  !> Adds a rigid rotation to the velocity, halos included. The boundaries must be closed afterwards.
  subroutine add_rotation(s, spin)
    type(flow_state), intent(inout) :: s
    real(dp), intent(in) :: spin(3)
    integer :: k, field

    !$omp parallel do num_threads(s%threads)
    do k = max(s%mesh%first - 1, 1), min(s%mesh%last + 1, s%mesh%nr)
      do field = along_colat, along_lon
        call add_rigid_rotation(s%mesh, spin, field, k, 1, last_unknown(s%mesh, field, along_colat), s%fields(:, 1:, k, field))
      end do
      call close_poles(s, k)
      call wrap_surface(s%mesh, s%fields(:, :, k, along_lon))
    end do
  end subroutine add_rotation
end module sph_stage
