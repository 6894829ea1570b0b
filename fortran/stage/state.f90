!> Everything that one model owns. The large arrays are lent by the caller, who may read and write them between phases.
!> A state is outlined, which settles every size and takes little memory; then it is lent its arrays, and completed.
module sph_state
  use sph_axis_slowing, only: axis_slowing, make_axis_slowing
  use sph_body_forces, only: body_field
  use sph_boundaries, only: boundary_type, make_boundary, outflow, traction_free
  use sph_centre_slowing, only: centre_slowing, make_centre_slowing, slows_centre
  use sph_dense, only: dense_library
  use sph_diffusion, only: diffusion_type, make_diffusion, stage_weights
  use sph_fft, only: fft_plan, plan_fft
  use sph_kinds, only: dp, pairs, wp
  use sph_mesh, only: along_colat, along_lon, has_face, mesh_type
  use sph_mirror, only: make_mirror, mirror_type
  use sph_open_boundaries, only: make_opening, opening_type
  use sph_poisson, only: make_poisson, plan_poisson, poisson_type
  use sph_ring_weights, only: ring_weights, weigh_rings
  use sph_rotation, only: spin_type
  use sph_scratch, only: seam_store, work_type
  use sph_slab_solver, only: reserve_slabs
  use sph_tiles, only: partition_type
  use sph_wide_advection, only: make_wide_stencil, wide_stencil
  implicit none
  private
  public :: flow_state, outline_state, complete_state, has_seams

  type :: flow_state
    type(mesh_type) :: mesh
    type(mirror_type) :: mirror
    type(partition_type) :: partition
    type(fft_plan) :: plan
    integer :: threads
    integer :: nf  ! evolving fields: u_r, u_colat, u_lon, then the scalars
    integer :: first_field = 1  ! the first that the predictor changes: 4 where the velocity has no inertia
    ! (0:ld - 1, 0:nc + 1, first - 1:last + 1, field). The pressure follows the last of `fields`.
    real(wp), pointer, contiguous :: fields(:, :, :, :) => null()
    real(wp), pointer, contiguous :: history(:, :, :, :) => null()  ! the explicit terms of the stage before
    real(wp), pointer, contiguous :: reports(:, :, :, :) => null()  ! (point, 2, field, slab), see sph_slab_solver
    type(diffusion_type), allocatable :: diffusion(:)
    type(ring_weights), allocatable :: table(:, :, :)  ! (field, j, k)
    integer, allocatable :: kinds(:, :, :)                   ! of the conditions: (side, direction, field)
    type(boundary_type), allocatable :: boundaries(:, :, :)  ! likewise
    type(opening_type) :: openings(2, 3)
    real(dp), allocatable :: buoyancy(:), reference(:)  ! of each field; see sph_buoyancy
    type(body_field) :: gravity(3)
    type(body_field), allocatable :: forcing(:), applied(:)
    type(spin_type) :: spin
    real(dp) :: spin_rate(3) = 0
    type(wide_stencil), allocatable :: wide(:)  ! of each field, if the advection is wide
    logical :: slowing
    type(axis_slowing) :: axis
    type(centre_slowing) :: centre
    integer :: group_rows  ! the room for the rings that the predictor takes together: near the centre, a whole surface
    type(poisson_type) :: poisson
    type(stage_weights) :: weights
    logical :: walls_move = .false.  ! whether any boundary data change during the stage
    type(work_type), allocatable :: work(:)  ! of each thread, from 0
    type(seam_store) :: seams
  end type flow_state

contains

  !> For a state whose mesh and partition are set. The slowing near the centre needs whole layers, so it merges all bands.
  subroutine outline_state(s, threads, kinds, slowing)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: threads, kinds(:, :, :)
    logical, intent(in) :: slowing

    s%threads = threads
    s%nf = size(kinds, 3)
    s%kinds = kinds
    s%slowing = slowing .and. s%mesh%periodic(along_lon)
    s%group_rows = pairs + 1
    if (s%slowing .and. slows_centre(s%mesh)) then
      s%group_rows = s%mesh%nc + pairs + 1
      deallocate (s%partition%band_ends)
      allocate (s%partition%band_ends(0:1), source=[0, s%mesh%nc])
    end if
    call plan_poisson(s%mesh, merge(-1.0_dp, 1.0_dp, kinds(:, :, 1) == traction_free), s%partition%mode_ends, &
                      s%partition%process, s%poisson)
    allocate (s%work(0:threads - 1))
  end subroutine outline_state

  subroutine complete_state(s, library, diffusivity, buoyancy, wide, damping, failed)
    type(flow_state), intent(inout) :: s
    type(dense_library), intent(in) :: library
    real(dp), intent(in) :: diffusivity(s%nf), buoyancy(s%nf), damping(s%nf)
    logical, intent(in) :: wide
    logical, intent(out) :: failed
    integer :: field, thread

    failed = .false.
    s%buoyancy = buoyancy
    s%reference = 0*buoyancy
    s%spin%wide = wide
    associate (m => s%mesh, part => s%partition)
      call make_mirror(m, s%mirror)
      call plan_fft(m%nl, s%plan)
      call make_faces(s)
      allocate (s%diffusion(s%nf), s%forcing(s%nf), s%applied(s%nf))
      if (wide) allocate (s%wide(s%nf))
      do field = 1, s%nf
        if (wide) call make_wide_stencil(m, field, damping(field), s%wide(field))
        call make_diffusion(m, field, diffusivity(field), slopes(s%boundaries(:, :, field)), s%diffusion(field))
        call reserve_slabs(s%diffusion(field)%radial, part%slab_ends, s%diffusion(field)%radial_factors)
      end do
      do thread = 0, s%threads - 1
        allocate (s%work(thread)%factors(s%nf))
        do field = 1, s%nf
          call reserve_slabs(s%diffusion(field)%colat, part%band_ends, s%work(thread)%factors(field))
        end do
      end do
      call weigh_rings(m, s%diffusion, s%table)
      if (s%slowing) call make_axis_slowing(m, s%nf, s%group_rows, s%axis)
      call make_centre_slowing(m, library, s%slowing, s%centre, failed)
      call make_poisson(m, library, s%threads, s%poisson, failed)
    end associate
  end subroutine complete_state

  subroutine make_faces(s)
    type(flow_state), intent(inout) :: s
    integer :: field, side, direction

    allocate (s%boundaries(2, 3, s%nf))
    do direction = 1, 3
      do side = 1, 2
        do field = 1, s%nf
          call make_boundary(s%mesh, s%kinds(side, direction, field), side, direction, field, s%boundaries(side, direction, field))
        end do
        if (has_face(s%mesh, side, direction) .and. any(s%kinds(side, direction, 1) == [outflow, traction_free])) then
          call make_opening(s%mesh, side, direction, s%openings(side, direction))
        end if
      end do
    end do
  end subroutine make_faces

  pure function slopes(boundaries)
    type(boundary_type), intent(in) :: boundaries(:, :)
    real(dp) :: slopes(2, 3)

    slopes = boundaries%slope
  end function slopes

  !> Whether any band ends at another, or at itself across a periodic seam.
  pure logical function has_seams(s)
    type(flow_state), intent(in) :: s

    has_seams = ubound(s%partition%band_ends, 1) > 1 .or. s%mesh%periodic(along_colat)
  end function has_seams
end module sph_state
