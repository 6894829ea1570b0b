!> Collects the explicit terms that not every flow or ring has.
module sph_extra_terms
  use sph_arrays, only: clear
  use sph_body_forces, only: add_body_field
  use sph_buoyancy, only: add_buoyancy
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_lon, along_r
  use sph_rotation, only: coriolis_colat, coriolis_lon, coriolis_radial
  use sph_state, only: flow_state
  use sph_viscous_coupling, only: add_mirror_pull, feels_mirror
  implicit none
  private
  public :: ring_sum, add_extra_terms

  !> A sum on some rings. While it has no terms, it costs neither a pass to clear it nor one to read it.
  type :: ring_sum
    real(wp), pointer, contiguous :: values(:, :)
    logical :: started
  end type ring_sum

contains

  !> On rings j0..j1 of layer k. Each term is one call that adds to `total(extra)`.
  subroutine add_extra_terms(s, field, k, j0, j1, extra)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: field, k, j0, j1
    type(ring_sum), intent(inout) :: extra
    real(wp), pointer, contiguous :: u(:, :, :), v(:, :, :), w(:, :, :), own(:, :, :)
    integer :: scalar

    u => s%fields(:, :, :, along_r)
    v => s%fields(:, :, :, along_colat)
    w => s%fields(:, :, :, along_lon)
    own => s%fields(:, :, :, field)
    associate (m => s%mesh, viscosity => s%diffusion(field)%diffusivity)
      if (feels_mirror(m, field, k, j0, j1)) call add_mirror_pull(m, viscosity, field, k, j0, j1, own, total(extra))
      if (associated(s%forcing(field)%values)) call add_body_field(m, s%forcing(field)%values, k, j0, j1, total(extra))
      if (associated(s%applied(field)%values)) call add_body_field(m, s%applied(field)%values, k, j0, j1, total(extra))
      do scalar = 4, s%nf
        if (pushes(s, scalar, field)) call add_buoyancy(m, s%gravity(field)%values, s%buoyancy(scalar), s%reference(scalar), &
                                                        field, k, j0, j1, s%fields(:, :, :, scalar), total(extra))
      end do
      if (s%spin%active .and. field == along_r) call coriolis_radial(m, s%spin, k, j0, j1, v, w, total(extra))
      if (s%spin%active .and. field == along_colat) call coriolis_colat(m, s%spin, k, j0, j1, u, w, total(extra))
      if (s%spin%active .and. field == along_lon) call coriolis_lon(m, s%spin, k, j0, j1, u, v, total(extra))
    end associate
  end subroutine add_extra_terms

  !> Its values, ready to be added to.
  function total(extra) result(values)
    type(ring_sum), intent(inout) :: extra
    real(wp), pointer, contiguous :: values(:, :)

    if (.not. extra%started) call clear(size(extra%values), extra%values)
    extra%started = .true.
    values => extra%values
  end function total

  !> Whether `scalar` exerts a force on `field`.
  pure logical function pushes(s, scalar, field)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: scalar, field

    pushes = field <= 3 .and. abs(s%buoyancy(scalar)) > 0
    if (pushes) pushes = associated(s%gravity(field)%values)
  end function pushes
end module sph_extra_terms
