!> Collects the explicit terms that not every flow or ring has, on rings j0..j1 of layer k.
!>
!> The commonest of them is spared a pass of its own: the radial buoyancy of one scalar, under a gravity that is the same all
!> round a ring, goes to sph_right_hand_side as a `lift`.
module sph_extra_terms
  use sph_body_forces, only: add_body_field
  use sph_buoyancy, only: add_buoyancy
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_lon, along_r
  use sph_rotation, only: coriolis_colat, coriolis_lon, coriolis_radial
  use sph_state, only: flow_state
  use sph_viscous_coupling, only: add_mirror_pull, feels_mirror
  use sph_wide_advection, only: add_wide_advection
  implicit none
  private
  public :: find_lift, has_extra_terms, find_extra_terms, add_wide_rings

contains

  !> Whether `scalar` exerts a force on `field`.
  pure logical function pushes(s, scalar, field)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: scalar, field

    pushes = field <= 3 .and. abs(s%buoyancy(scalar)) > 0
    if (pushes) pushes = associated(s%gravity(field)%values)
  end function pushes

  !> `lifting` is that scalar. If there is none, it is the field itself, and the lift is zero.
  pure subroutine find_lift(s, field, k, j0, j1, lifting, lift)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: field, k, j0, j1
    integer, intent(out) :: lifting
    real(wp), intent(out) :: lift(j0:j1)
    integer :: scalar

    lifting = field
    lift = 0
    if (field /= along_r) return
    do scalar = 4, s%nf
      if (.not. pushes(s, scalar, field)) cycle
      if (size(s%gravity(field)%values, 1) > 1) return
      lifting = scalar
      lift = real(-s%buoyancy(scalar)/2, wp)*s%gravity(field)%values(1, j0:j1, k)
      return
    end do
  end subroutine find_lift

  pure logical function has_extra_terms(s, field, lifting, k, j0, j1) result(has)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: field, lifting, k, j0, j1
    integer :: scalar

    has = allocated(s%wide) .or. associated(s%forcing(field)%values) .or. (field <= 3 .and. s%spin%active) &
          .or. associated(s%applied(field)%values) .or. feels_mirror(s%mesh, field, k, j0, j1)
    do scalar = 4, s%nf
      has = has .or. (scalar /= lifting .and. pushes(s, scalar, field))
    end do
  end function has_extra_terms

  !> All but the wide advection, which the slowing may have to see.
  subroutine find_extra_terms(s, field, lifting, k, j0, j1, out)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: field, lifting, k, j0, j1
    real(wp), intent(out) :: out(0:s%mesh%ld - 1, j0:j1)
    real(wp), pointer, contiguous :: u(:, :, :), v(:, :, :), w(:, :, :)
    integer :: scalar

    u => s%fields(:, :, :, along_r)
    v => s%fields(:, :, :, along_colat)
    w => s%fields(:, :, :, along_lon)
    out = 0
    associate (m => s%mesh)
      call add_mirror_pull(m, s%diffusion(field)%diffusivity, field, k, j0, j1, s%fields(:, :, :, field), out)
      if (associated(s%forcing(field)%values)) call add_body_field(m, s%forcing(field)%values, k, j0, j1, out)
      if (associated(s%applied(field)%values)) call add_body_field(m, s%applied(field)%values, k, j0, j1, out)
      do scalar = 4, s%nf
        if (scalar == lifting .or. .not. pushes(s, scalar, field)) cycle
        call add_buoyancy(m, s%gravity(field)%values, s%buoyancy(scalar), s%reference(scalar), field, k, j0, j1, &
                          s%fields(:, :, :, scalar), out)
      end do
      if (.not. s%spin%active) return
      if (field == along_r) call coriolis_radial(m, s%spin, k, j0, j1, v, w, out)
      if (field == along_colat) call coriolis_colat(m, s%spin, k, j0, j1, u, w, out)
      if (field == along_lon) call coriolis_lon(m, s%spin, k, j0, j1, u, v, out)
    end associate
  end subroutine find_extra_terms

  !> Adds the wide advection, if the model has it.
  subroutine add_wide_rings(s, field, k, j0, j1, out)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: field, k, j0, j1
    real(wp), intent(inout) :: out(0:s%mesh%ld - 1, j0:j1)

    if (.not. allocated(s%wide) .or. j1 < j0) return
    call add_wide_advection(s%mesh, s%wide(field), field, k, j0, j1, s%fields(:, :, :, along_colat), &
                            s%fields(:, :, :, along_lon), s%fields(:, :, :, field), out)
  end subroutine add_wide_rings
end module sph_extra_terms
