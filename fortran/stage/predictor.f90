!> The first phase of a stage: every term but the projection, and all sweeps but the radial substitution.
!> A tile goes up layer by layer, one group of rings at a time. Each group overwrites the rings below it, which no stencil
!> needs any more.
module sph_predictor
  use sph_arrays, only: clear
  use sph_axis_slowing, only: slow_near_axis
  use sph_centre_slowing, only: slow_scalar, slow_tangential
  use sph_extra_terms, only: add_extra_terms, ring_sum
  use sph_kinds, only: pairs, wp
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown
  use sph_right_hand_side, only: add_slowed, find_change, ring_task
  use sph_rotation, only: add_rigid_rotation
  use sph_scratch, only: work_type
  use sph_seams, only: eliminated, free_rings, retire_rings
  use sph_state, only: flow_state
  use sph_sweeps, only: clear_sweeps, finish_sweeps, ready_sweeps, start_sweeps
  use sph_tiles, only: tile_type
  use sph_wide_advection, only: find_wide_advection
  implicit none
  private
  public :: predict_tile

  !> The rings j0..j1 of layer k: `pairs` of them, or near the centre all.
  type :: group_type
    integer :: k, j0, j1
    integer :: plain(2)  ! the first and the last ring of the layer that is not slowed
  end type group_type

contains

  subroutine predict_tile(s, t, work)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    integer :: k, j, field

    call clear_sweeps(s, t)
    do k = t%bottom, t%top
      do field = s%first_field, s%nf
        call ready_sweeps(s, t, work, field, k)
      end do
      if (s%centre%spacing(k) > 0) then
        call predict_group(s, t, work, group_type(k, 1, s%mesh%nc, [s%mesh%nc + 1, s%mesh%nc]))
      else
        do j = t%north, t%south, pairs
          call predict_group(s, t, work, group_type(k, j, min(j + pairs - 1, t%south), [s%axis%north + 1, s%axis%south - 1]))
        end do
      end if
      do field = s%first_field, s%nf
        call finish_sweeps(s, t, work, field, k)
      end do
    end do
  end subroutine predict_tile

  subroutine predict_group(s, t, work, g)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    type(group_type), intent(in) :: g
    integer :: last(s%nf)  ! the last ring of the group with unknowns; the outer face has none
    integer :: turn, field

    ! u_r comes last: the other equations read it in the layer below, which each field overwrites in its turn.
    ! u_colat comes first: it has the most sums to do while the group comes into cache.
    last = g%j0 - 1
    do turn = 1, s%nf
      field = 1 + mod(turn, s%nf)
      if (field < s%first_field) cycle
      if (g%k <= last_unknown(s%mesh, field, along_r)) last(field) = min(g%j1, last_unknown(s%mesh, field, along_colat))
      if (last(field) >= g%j0) call sum_terms(s, t, work, g, field, last(field))
      if (g%k > t%bottom) call retire_rings(s, t, field, g%k, g%j0, g%j1, last(field))
    end do
    if (g%j0 < g%plain(1) .or. g%j1 > g%plain(2)) call slow_rings(s, work, g, last)
    do field = s%first_field, s%nf
      if (last(field) >= g%j0) call start_sweeps(s, t, work, field, g%k, g%j0, last(field))
    end do
  end subroutine predict_group

  !> Leaves the right-hand side of one field in work%change, but for the advection of slowed rings: that waits in work%advected.
  subroutine sum_terms(s, t, work, g, field, last)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    type(group_type), intent(in) :: g
    integer, intent(in) :: field, last
    real(wp), pointer, contiguous :: out(:, :), advected(:, :)
    type(ring_sum) :: extra
    type(ring_task) :: task
    integer :: part, j0, j1, ends(0:3)  ! the last ring before each part, and of each: slowed, plain, slowed
    logical :: slowed

    associate (m => s%mesh, k => g%k)
      ends = [g%j0 - 1, max(g%j0 - 1, min(last, g%plain - [1, 0])), last]
      do part = 1, 3
        j0 = ends(part - 1) + 1
        j1 = ends(part)
        if (j0 > j1) cycle
        slowed = part /= 2
        out => work%change(:, j0 - g%j0 + 1:j1 - g%j0 + 1, field)
        advected => work%advected(:, j0 - g%j0 + 1:j1 - g%j0 + 1, field)
        extra%values => out
        extra%started = allocated(s%wide) .and. .not. slowed
        if (allocated(s%wide)) then
          if (slowed) call find_wide_advection(m, s%wide(field), field, k, j0, j1, j0 == t%north, s%fields, &
                                               work%carried(:, :, field), advected)
          if (.not. slowed) call find_wide_advection(m, s%wide(field), field, k, j0, j1, j0 == t%north, s%fields, &
                                                     work%carried(:, :, field), out)
        else if (slowed) then
          call clear(size(advected), advected)
        end if
        call add_extra_terms(s, field, k, j0, j1, extra)
        task = ring_task(s%nf, field, k, j0, j1, s%weights, slowed, extra%started, free_rings(s, t, k - 1), &
                         s%diffusion(field)%radial_factors%rows%backward(k - 1))
        call find_change(m, task, s%table(:, :, k), eliminated(s, t, field), s%fields, advected, s%history(:, :, k, field), out)
        if (any(abs(s%spin_rate) > 0)) call add_rigid_rotation(m, -s%weights%alpha*s%spin_rate, field, k, j0, j1, out)
      end do
    end associate
  end subroutine sum_terms

  !> Slows the advection of the rings that need it, up to last(field), and adds it to their change.
  subroutine slow_rings(s, work, g, last)
    type(flow_state), intent(in) :: s
    type(work_type), intent(inout) :: work
    type(group_type), intent(in) :: g
    integer, intent(in) :: last(s%nf)
    integer :: field, j

    associate (m => s%mesh, k => g%k)
      if (s%centre%spacing(k) > 0) then
        call slow_layer(s, work, k)
      else
        call slow_near_axis(m, s%axis, s%plan, g%j0, work%bundle, work%advected)
      end if
      do field = s%first_field, s%nf
        do j = g%j0, last(field)
          if (j >= g%plain(1) .and. j <= g%plain(2)) cycle
          call add_slowed(m%ld, s%weights, work%advected(:, j - g%j0 + 1, field), s%history(:, j, k, field), &
                          work%change(:, j - g%j0 + 1, field))
        end do
      end do
    end associate
  end subroutine slow_rings

  subroutine slow_layer(s, work, k)
    type(flow_state), intent(in) :: s
    type(work_type), intent(inout) :: work
    integer, intent(in) :: k
    integer :: field

    if (s%first_field == 1) then
      ! The rings beyond the last unknowns must be zero, and a group near the axis may have used them.
      work%advected(:, s%mesh%nc + 1, along_lon) = 0
      work%advected(:, s%mesh%nc, along_colat) = 0
      call slow_tangential(s%mesh, s%centre, s%plan, k, work%advected(:, :, along_colat), work%advected(:, :, along_lon), &
                           work%surfaces(:, :, 1), work%surfaces(:, :, 2), work%surfaces(:, :, 3), work%bundle)
    end if
    do field = s%first_field, s%nf
      if (field == along_colat .or. field == along_lon) cycle
      call slow_scalar(s%mesh, s%centre, s%plan, field, k, work%advected(:, :, field), work%surfaces(:, :, 1), work%bundle)
    end do
  end subroutine slow_layer
end module sph_predictor
