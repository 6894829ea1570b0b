!> The memory of a model: how much it needs, and where the caller has put it.
module sph_memory
  use sph_body_forces, only: applied_role, body_field, forcing_role, gravity_role
  use sph_cache, only: line
  use sph_kinds, only: int64, lanes, pairs, wp
  use sph_mesh, only: has_face
  use sph_planes, only: plane_extents
  use sph_poisson, only: padded_modes, poisson_bytes, scratch_parts, scratch_size
  use sph_ring_weights, only: ring_weights
  use sph_scratch, only: arena_type, cut_seams, cut_work
  use sph_state, only: flow_state
  implicit none
  private
  public :: memory_needs, needs_of, lend_fields, lend_boundary_data, lend_body_values

  !> The sizes of the arrays that an outlined state must be lent; see `flow_state` and `poisson_type` for their shapes.
  type :: memory_needs
    integer(int64) :: ld       ! the padded length of a ring
    integer(int64) :: points   ! in a report: a surface, in an equal share of whole cache lines for each process
    integer(int64) :: rows     ! in a layer of a mode of the spectrum
    integer(int64) :: scratch  ! values
    integer(int64) :: own      ! about so many bytes will complete_state allocate
  end type memory_needs

contains

  type(memory_needs) function needs_of(s) result(needs)
    type(flow_state), intent(inout) :: s
    type(arena_type) :: arena
    type(ring_weights) :: entry
    integer(int64) :: surface, values
    integer :: side, direction

    associate (m => s%mesh, share => line*ubound(s%partition%mode_ends, 1), layers => s%mesh%last - s%mesh%first + 1_int64)
      surface = int(m%ld, int64)*m%nc
      needs%ld = m%ld
      needs%points = share*((surface + share - 1)/share)
      needs%rows = lanes*s%poisson%bundles
      call cut_scratch(s, arena)
      needs%scratch = arena%used
      values = 20_int64*m%nc*s%nf*s%threads  ! the factors in colatitude
      if (s%slowing) values = values + s%nf*surface/2
      ! The patterns and filters of the centre. Their long waves have an eighth of the orders and a third of the degrees.
      if (s%group_rows > pairs + 1) values = values + surface*(12 + m%nc/8)
      do direction = 1, 3
        do side = 1, 2
          if (has_face(m, side, direction)) values = values + s%nf*product(int(plane_extents(m, direction), int64))
        end do
      end do
      needs%own = values*storage_size(1.0_wp)/8 + layers*m%nc*s%nf*storage_size(entry)/8 + poisson_bytes(m, s%poisson)
    end associate
  end function needs_of

  subroutine cut_scratch(s, arena)
    type(flow_state), intent(inout) :: s
    type(arena_type), intent(inout) :: arena
    integer :: thread

    call cut_seams(arena, s%mesh, s%partition, s%nf, s%seams)
    do thread = 0, s%threads - 1
      call cut_work(arena, s%mesh, s%partition, s%nf, s%group_rows, s%group_rows > pairs + 1, &
                    [scratch_size(s%mesh, s%poisson), scratch_parts], s%work(thread))
    end do
  end subroutine cut_scratch

  !> Points the state at zeroed memory. Element 1 of the first ring, or the first element, must start a cache line.
  subroutine lend_fields(s, fields, history, reports, outbox, modal, scratch)
    type(flow_state), intent(inout) :: s
    real(wp), intent(in), pointer, contiguous, dimension(:) :: fields, history, reports, outbox, modal, scratch
    type(arena_type) :: arena

    associate (m => s%mesh, p => s%poisson, first => s%partition%first_slab, last => s%partition%last_slab)
      s%fields(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, 1:s%nf + 1) => fields
      s%history(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, 1:s%nf) => history
      s%reports(1:size(reports, kind=int64)/(2*s%nf*(last - first + 1)), 1:2, 1:s%nf, first:last) => reports
      p%outbox => outbox
      p%modal(1:lanes, p%first_mode:p%first_mode + padded_modes(p, s%partition%process) - 1, 1:p%bundles, 1:m%nr + 1) => modal
    end associate
    arena%memory => scratch
    call cut_scratch(s, arena)
  end subroutine lend_fields

  !> One plane for each field, one after the other. The state must be complete.
  subroutine lend_boundary_data(s, side, direction, data)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: side, direction
    real(wp), intent(in), pointer, contiguous :: data(:)
    integer(int64) :: extents(2)
    integer :: field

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
      if (n > 0) lent%values(1:n/m%nc/(m%last - m%first + 1), 1:m%nc, m%first:m%last) => values
    end associate
    if (role == gravity_role) s%gravity(field) = lent
    if (role == forcing_role) s%forcing(field) = lent
    if (role == applied_role) s%applied(field) = lent
  end subroutine lend_body_values
end module sph_memory
