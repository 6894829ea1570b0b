!> Everything that one model owns. The large arrays are lent by the caller, who may read and write them
!> between phases.
module sph_state
  use sph_axis_slowing, only: axis_slowing, make_axis_slowing
  use sph_body_forces, only: applied_role, body_field, forcing_role, gravity_role
  use sph_boundaries, only: boundary_type, make_boundary, outflow, traction_free
  use sph_cache, only: first_aligned, line
  use sph_centre_slowing, only: centre_slowing, make_centre_slowing
  use sph_dense, only: dense_library
  use sph_diffusion, only: diffusion_type, make_diffusion, stage_weights
  use sph_fft, only: fft_plan, plan_fft
  use sph_kinds, only: dp, int64, lanes, pairs, wp
  use sph_mesh, only: along_lon, has_face, mesh_type
  use sph_mirror, only: make_mirror, mirror_type
  use sph_open_boundaries, only: make_opening, opening_type
  use sph_planes, only: plane_extents
  use sph_poisson, only: make_poisson, padded_modes, poisson_type, scratch_size
  use sph_ring_solver, only: ring_factors
  use sph_ring_weights, only: ring_weights, weigh_rings
  use sph_rotation, only: spin_type
  use sph_slab_solver, only: reserve_slabs
  use sph_tridiagonal, only: line_factors, reserve_factors
  use sph_wide_advection, only: make_wide_stencil, wide_stencil
  implicit none
  private
  public :: flow_state, slab_type, make_state, lend_fields, lend_boundary_data, lend_body_values, plane_span

  !> How the job is dealt out. Slabs are numbered across all processes, and each gets a thread.
  type :: partition_type
    integer, allocatable :: slab_ends(:)  ! (0:slabs), the last layer of each
    integer :: first_slab, last_slab      ! those of this process
    integer, allocatable :: mode_ends(:)  ! (0:processes)
    integer :: process
  end type partition_type

  !> The layers of one thread, and its scratch space, aligned to cache lines.
  type :: slab_type
    integer :: bottom, top
    real(wp), allocatable :: pool(:)
    real(wp), pointer, contiguous :: advected(:, :, :)    ! the advection of each field's slowed rings, in the layer at hand
    real(wp), pointer, contiguous :: change(:, :, :)      ! of each field in the band at hand
    real(wp), pointer, contiguous :: previous(:, :)       ! the ring of each field that was last eliminated
    real(wp), pointer, contiguous :: eliminated(:, :, :)  ! the change of each field after the radial elimination
    real(wp), pointer, contiguous :: held(:, :, :)        ! what waits to be added to the bottom layer
    real(wp), pointer, contiguous :: below(:, :)          ! a private copy of u_r under the slab
    real(wp), pointer, contiguous :: surfaces(:, :, :), bundle(:), spare(:, :)  ! spare is for the Poisson solve
    type(line_factors), allocatable :: factors(:)   ! of each field's sweep in colatitude
    type(ring_factors), allocatable :: rings(:, :)  ! and of those in longitude: (group of rings, field)
  end type slab_type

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
    type(boundary_type), allocatable :: boundaries(:, :, :)  ! (side, direction, field)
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
    type(poisson_type) :: poisson
    type(stage_weights) :: weights
    logical :: walls_move = .false.  ! whether any boundary data change during the stage
    type(slab_type), allocatable :: slabs(:)
  end type flow_state

contains

  !> Completes a state whose mesh and partition are set. kinds(side, direction, field) are the conditions.
  subroutine make_state(s, library, kinds, diffusivity, buoyancy, slowing, wide, failed)
    type(flow_state), intent(inout), target :: s
    type(dense_library), intent(in) :: library
    integer, intent(in) :: kinds(:, :, :)
    real(dp), intent(in) :: diffusivity(:), buoyancy(:)
    logical, intent(in) :: slowing, wide
    logical, intent(out) :: failed
    integer :: field, side, direction, slab

    failed = .false.
    s%nf = size(diffusivity)
    s%threads = s%partition%last_slab - s%partition%first_slab + 1
    s%buoyancy = buoyancy
    s%reference = 0*buoyancy
    s%slowing = slowing .and. s%mesh%periodic(along_lon)
    associate (m => s%mesh, part => s%partition)
      call make_mirror(m, s%mirror)
      call plan_fft(m%nl, s%plan)
      allocate (s%diffusion(s%nf), s%boundaries(2, 3, s%nf), s%forcing(s%nf), s%applied(s%nf))
      allocate (s%slabs(part%first_slab:part%last_slab))
      do direction = 1, 3
        do side = 1, 2
          do field = 1, s%nf
            call make_boundary(m, kinds(side, direction, field), side, direction, field, s%boundaries(side, direction, field))
          end do
          if (has_face(m, side, direction) .and. any(kinds(side, direction, 1) == [outflow, traction_free])) then
            call make_opening(m, side, direction, s%openings(side, direction))
          end if
        end do
      end do
      if (wide) allocate (s%wide(s%nf))
      s%spin%wide = wide
      do field = 1, s%nf
        if (wide) call make_wide_stencil(m, field, s%wide(field))
        call make_diffusion(m, field, diffusivity(field), slopes(s%boundaries(:, :, field)), s%diffusion(field))
        call reserve_slabs(s%diffusion(field)%radial, part%slab_ends, s%diffusion(field)%radial_factors)
      end do
      call weigh_rings(m, s%diffusion, s%table)
      if (s%slowing) call make_axis_slowing(m, s%nf, s%axis)
      call make_centre_slowing(m, library, s%slowing, s%centre, failed)
      call make_poisson(m, library, merge(-1.0_dp, 1.0_dp, kinds(:, :, 1) == traction_free), part%mode_ends, &
                        part%process, size(s%slabs), s%poisson, failed)
      do slab = part%first_slab, part%last_slab
        s%slabs(slab)%bottom = part%slab_ends(slab - 1) + 1
        s%slabs(slab)%top = part%slab_ends(slab)
        call make_scratch(m, s%nf, s%diffusion, scratch_size(m, s%poisson), s%slabs(slab))
      end do
    end associate
  end subroutine make_state

  pure function slopes(boundaries)
    type(boundary_type), intent(in) :: boundaries(:, :)
    real(dp) :: slopes(2, 3)

    slopes = boundaries%slope
  end function slopes

  subroutine make_scratch(m, nf, diffusion, spare, slab)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: nf, spare
    type(diffusion_type), intent(in) :: diffusion(nf)
    type(slab_type), intent(inout), target :: slab
    integer :: area, at, field

    area = m%ld*(m%nc + 2)
    allocate (slab%pool(2*line + (4*nf + 4)*area + nf*m%ld + 2*lanes*m%ld + 5*spare), source=0.0_wp)
    ! Element 1 of every ring, not its ghost, starts a cache line.
    at = first_aligned(slab%pool(2:))
    slab%advected(0:m%ld - 1, 0:m%nc + 1, 1:nf) => slab%pool(at:)
    slab%eliminated(0:m%ld - 1, 0:m%nc + 1, 1:nf) => slab%pool(at + nf*area:)
    slab%held(0:m%ld - 1, 0:m%nc + 1, 1:nf) => slab%pool(at + 2*nf*area:)
    slab%below(0:m%ld - 1, 0:m%nc + 1) => slab%pool(at + 3*nf*area:)
    slab%surfaces(0:m%ld - 1, 0:m%nc + 1, 1:3) => slab%pool(at + (3*nf + 1)*area:)
    slab%change(0:m%ld - 1, 1:m%nc + 2, 1:nf) => slab%pool(at + (3*nf + 4)*area:)
    at = at + (4*nf + 4)*area + 1
    slab%previous(1:m%ld, 1:nf) => slab%pool(at:)
    slab%bundle(1:2*lanes*m%ld) => slab%pool(at + nf*m%ld:)
    slab%spare(1:spare, 1:5) => slab%pool(at + nf*m%ld + 2*lanes*m%ld:)
    allocate (slab%factors(nf), slab%rings((m%nc + pairs - 1)/pairs, nf))
    do field = 1, nf
      call reserve_factors(diffusion(field)%colat, m%nc + lanes, slab%factors(field))
    end do
  end subroutine make_scratch

  !> Points the state at zeroed memory of the shapes given in `flow_state` and `poisson_type`.
  subroutine lend_fields(s, fields, history, reports, outbox, modal)
    type(flow_state), intent(inout) :: s
    real(wp), intent(in), pointer, contiguous, dimension(:) :: fields, history, reports, outbox, modal

    associate (m => s%mesh, p => s%poisson)
      s%fields(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, 1:s%nf + 1) => fields
      s%history(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, 1:s%nf) => history
      s%reports(1:size(reports)/(2*s%nf*size(s%slabs)), 1:2, 1:s%nf, lbound(s%slabs, 1):ubound(s%slabs, 1)) => reports
      p%outbox => outbox
      p%modal(1:lanes, p%first_mode:p%first_mode + padded_modes(p, s%partition%process) - 1, 1:p%rows%bundles, 1:m%nr + 1) &
        => modal
    end associate
  end subroutine lend_fields

  !> One plane for each field, one after the other.
  subroutine lend_boundary_data(s, side, direction, data)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: side, direction
    real(wp), intent(in), pointer, contiguous :: data(:)
    integer :: extents(2), field

    extents = plane_extents(s%mesh, direction)
    do field = 1, s%nf
      s%boundaries(side, direction, field)%data(1:extents(1), 1:extents(2)) => data(1 + (field - 1)*product(extents):)
    end do
  end subroutine lend_boundary_data

  !> One component of gravity, or a force on one field. The size tells the shape: see `body_field`.
  subroutine lend_body_values(s, role, field, values)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: role, field
    real(wp), intent(in), pointer, contiguous :: values(:)
    type(body_field) :: lent

    associate (m => s%mesh, n => size(values, kind=int64))
      if (n > 0) lent%values(1:n/(m%nc*(m%last - m%first + 1)), 1:m%nc, m%first:m%last) => values
    end associate
    if (role == gravity_role) s%gravity(field) = lent
    if (role == forcing_role) s%forcing(field) = lent
    if (role == applied_role) s%applied(field) = lent
  end subroutine lend_body_values

  !> The stretch of memory that holds the inner rings of a surface, from their first cell on. Radial sweeps run along it.
  pure integer function plane_span(m)
    type(mesh_type), intent(in) :: m

    plane_span = m%ld*m%nc
  end function plane_span
end module sph_state
