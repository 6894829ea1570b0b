!> The first phase of a stage: every term but the projection, and all sweeps but the radial substitution.
!> A layer is finished while it is in cache, one bundle of rings at a time. It then overwrites the layer
!> below, which no stencil needs any more.
module sph_predictor
  use sph_axis_slowing, only: slow_near_axis
  use sph_body_forces, only: add_body_field, add_buoyancy
  use sph_centre_slowing, only: slow_scalar, slow_tangential
  use sph_kinds, only: dp, lanes
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown, mesh_type
  use sph_right_hand_side, only: advect_rings, momentum_colat, momentum_lon, momentum_r, transport
  use sph_rotation, only: add_rigid_rotation, coriolis_colat, coriolis_lon, coriolis_radial
  use sph_state, only: flow_state, slab_type
  use sph_sweeps, only: clear_sweeps, finish_sweeps, retire_below, start_sweeps
  use sph_viscous_coupling, only: add_mirror_pull
  use sph_wide_advection, only: add_wide_advection
  implicit none
  private
  public :: predict_slab

contains

  subroutine predict_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    integer :: k, j, last, field
    integer :: plain(2)  ! the first and the last ring that is not slowed

    associate (m => s%mesh, slab => s%slabs(number))
      call clear_sweeps(s, number)
      do k = slab%bottom, slab%top
        plain = merge([m%nc + 1, m%nc], [s%axis%north + 1, min(s%axis%south - 1, m%nc)], s%centre%spacing(k) > 0)
        do j = 1, m%nc, lanes
          ! Each cap is slowed just before its first bundle, which then finds the fields in cache.
          if (j == 1 .and. plain(1) > 1) call advect_and_slow(s, slab, 1, k, 1, plain(1) - 1)
          if (plain(2) + 1 >= j .and. plain(2) < min(j + lanes - 1, m%nc)) call advect_and_slow(s, slab, 2, k, plain(2) + 1, m%nc)
          ! u_r comes last: the other equations read it in the layer below, which each field overwrites in its turn.
          do field = s%nf, 1, -1
            last = merge(min(j + lanes - 1, last_unknown(m, field, along_colat)), 0, field >= first_field(m, k))
            if (last >= j) call find_change(s, slab, field, plain, k, j, last)
            call retire_below(s, slab, field, k, j)
            if (last >= j) call start_sweeps(s, slab, field, k, j, last)
          end do
        end do
        do field = 1, s%nf
          call finish_sweeps(s, number, field, k, slab%eliminated(:, :, field))
        end do
      end do
    end associate
  end subroutine predict_slab

  !> The radial face of the last layer is the outer boundary.
  pure integer function first_field(m, k)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k

    first_field = merge(along_colat, along_r, k == m%nr)
  end function first_field

  !> Leaves the slowed advection of rings j0..j1 in slab%advected. They are one polar cap, or a whole central layer.
  subroutine advect_and_slow(s, slab, cap, k, j0, j1)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: cap, k, j0, j1
    real(dp), pointer, contiguous :: u(:, :, :), v(:, :, :), w(:, :, :)
    integer :: field, last

    u => s%fields(:, :, :, along_r)
    v => s%fields(:, :, :, along_colat)
    w => s%fields(:, :, :, along_lon)
    associate (m => s%mesh)
      do field = first_field(m, k), s%nf
        last = min(j1, last_unknown(m, field, along_colat))
        if (last < j0) cycle
        call advect_rings(m, field, k, j0, last, u, v, w, s%fields(:, :, :, field), slab%advected(:, :, field))
        if (allocated(s%wide)) call add_wide_advection(m, s%wide(field), field, k, j0, last, v, w, s%fields(:, :, :, field), &
                                                       slab%advected(:, j0:last, field))
      end do
      if (s%centre%spacing(k) > 0) then
        call slow_tangential(m, s%centre, s%plan, k, slab%advected(:, :, along_colat), slab%advected(:, :, along_lon), &
                             slab%surfaces(:, :, 1), slab%surfaces(:, :, 2), slab%surfaces(:, :, 3), slab%bundle)
        do field = 1, s%nf
          if (field == along_colat .or. field == along_lon) cycle
          call slow_scalar(m, s%centre, s%plan, field, k, slab%advected(:, :, field), slab%surfaces(:, :, 1), slab%bundle)
        end do
      else
        call slow_near_axis(m, s%axis%caps(cap), s%plan, slab%bundle, slab%advected)
      end if
    end associate
  end subroutine advect_and_slow

  !> Leaves the right-hand side of one bundle of one field in slab%change.
  subroutine find_change(s, slab, field, plain, k, j0, j1)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: field, plain(2), k, j0, j1
    real(dp), pointer, contiguous :: u(:, :, :), v(:, :, :), w(:, :, :), p(:, :), advected(:, :), old(:, :)

    u => s%fields(:, :, :, along_r)
    v => s%fields(:, :, :, along_colat)
    w => s%fields(:, :, :, along_lon)
    p => s%fields(:, :, k, s%nf + 1)
    advected => slab%advected(:, :, field)
    old => s%history(:, :, k, field)
    associate (m => s%mesh, d => s%diffusion(field), out => slab%change)
      call add_mirror_pull(m, d%diffusivity, field, k, j0, j1, s%fields(:, :, :, field), out)
      call add_body_forces(s, field, k, j0, j1, out)
      associate (first => max(j0, plain(1)), last => min(j1, plain(2)))
        if (allocated(s%wide) .and. first <= last) then
          call add_wide_advection(m, s%wide(field), field, k, first, last, v, w, s%fields(:, :, :, field), out(:, first - j0 + 1:))
        end if
      end associate
      select case (field)
      case (along_r)
        if (s%spin%active) call coriolis_radial(m, s%spin, k, j0, j1, v, w, out)
        call momentum_r(m, d, s%weights, plain, k, j0, j1, u, v, w, p, s%fields(:, :, k + 1, s%nf + 1), advected, old, out)
      case (along_colat)
        if (s%spin%active) call coriolis_colat(m, s%spin, k, j0, j1, u, w, out)
        call momentum_colat(m, d, s%weights, plain, k, j0, j1, u, v, w, p, advected, old, out)
      case (along_lon)
        if (s%spin%active) call coriolis_lon(m, s%spin, k, j0, j1, u, v, out)
        call momentum_lon(m, d, s%weights, plain, k, j0, j1, u, v, w, p, advected, old, out)
      case default
        call transport(m, d, s%weights, plain, k, j0, j1, u, v, w, s%fields(:, :, :, field), advected, old, out)
      end select
      if (any(abs(s%spin_rate) > 0)) call add_rigid_rotation(m, -s%weights%alpha*s%spin_rate, field, k, j0, j1, out)
    end associate
  end subroutine find_change

  subroutine add_body_forces(s, field, k, j0, j1, out)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: field, k, j0, j1
    real(dp), intent(inout), contiguous :: out(:, :)
    integer :: scalar

    if (associated(s%forcing(field)%values)) call add_body_field(s%mesh, s%forcing(field)%values, k, j0, j1, out)
    if (field > 3) return
    if (.not. associated(s%gravity(field)%values)) return
    do scalar = 4, s%nf
      if (abs(s%buoyancy(scalar)) > 0) then
        call add_buoyancy(s%mesh, s%gravity(field)%values, s%buoyancy(scalar), field, k, j0, j1, s%fields(:, :, :, scalar), out)
      end if
    end do
  end subroutine add_body_forces
end module sph_predictor
