!> The first phase of a stage: every term but the projection, and all sweeps but the radial substitution.
!> A layer is finished while it is in cache, one bundle of rings at a time.
module sph_predictor
  use sph_advection, only: advect_colat, advect_lon, advect_radial, advect_scalar
  use sph_axis_slowing, only: slow_near_axis
  use sph_body_forces, only: add_body_field, add_buoyancy
  use sph_boundaries, only: add_steps
  use sph_centre_slowing, only: slow_scalar, slow_tangential
  use sph_diffusion, only: assemble_change, solve_colat, solve_lon
  use sph_kinds, only: dp, lanes
  use sph_laplacian, only: surface_scale
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown, mesh_type
  use sph_projection, only: subtract_gradient
  use sph_rotation, only: add_rigid_rotation, coriolis_colat, coriolis_lon, coriolis_radial
  use sph_slab_solver, only: eliminate_plane
  use sph_state, only: flow_state, plane_span, slab_type
  use sph_viscous_coupling, only: couple_colat, couple_lon, couple_radial
  implicit none
  private
  public :: predict_slab

contains

  subroutine predict_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    integer :: k, j, field, north, south

    associate (m => s%mesh, slab => s%slabs(number))
      slab%below(:, :) = s%fields(:, :, slab%bottom - 1, along_r)
      do k = slab%bottom, slab%top
        call advect_and_slow(s, slab, k, north, south)
        do j = 1, m%nc, lanes
          do field = first_field(m, k), s%nf
            call advect(s, field, k, max(j, north + 1), min(j + lanes, south) - 1)
            call predict_rings(s, slab, field, k, j, min(j + lanes - 1, last_unknown(m, field, along_colat)))
          end do
        end do
        do field = 1, s%nf
          if (field >= first_field(m, k)) call sweep_colat(s, slab, field, k)
          call sweep_radius(s, number, field, k, s%change(:, :, k - 1, field), s%change(:, :, k, field))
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

  !> The slowing needs many rings at once, so those up to `north` and from `south` on are advected ahead.
  subroutine advect_and_slow(s, slab, k, north, south)
    type(flow_state), intent(inout) :: s
    type(slab_type), intent(in) :: slab
    integer, intent(in) :: k
    integer, intent(out) :: north, south
    integer :: field

    associate (m => s%mesh)
      north = merge(m%nc, s%axis%north, s%centre%spacing(k) > 0)
      south = merge(m%nc + 1, min(s%axis%south, m%nc + 1), s%centre%spacing(k) > 0)
      do field = first_field(m, k), s%nf
        call advect(s, field, k, 1, north)
        call advect(s, field, k, south, m%nc)
      end do
      if (s%centre%spacing(k) > 0) then
        call slow_tangential(m, s%centre, s%plan, k, s%change(:, :, k, along_colat), s%change(:, :, k, along_lon), &
                             slab%surfaces(:, :, 1), slab%surfaces(:, :, 2), slab%surfaces(:, :, 3), slab%bundle)
        do field = 1, s%nf
          if (field == along_colat .or. field == along_lon) cycle
          call slow_scalar(m, s%centre, s%plan, field, k, s%change(:, :, k, field), slab%surfaces(:, :, 1), slab%bundle)
        end do
      else if (s%slowing) then
        call slow_near_axis(m, s%axis, s%plan, k, slab%bundle, s%change)
      end if
    end associate
  end subroutine advect_and_slow

  subroutine advect(s, field, k, j0, j1)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: field, k, j0, j1
    real(dp), pointer, contiguous :: u(:, :, :), v(:, :, :), w(:, :, :), out(:, :)

    u => s%fields(:, :, :, along_r)
    v => s%fields(:, :, :, along_colat)
    w => s%fields(:, :, :, along_lon)
    out => s%change(:, :, k, field)
    select case (field)
    case (along_r)
      call advect_radial(s%mesh, k, j0, j1, u, v, w, out)
    case (along_colat)
      call advect_colat(s%mesh, k, j0, min(j1, last_unknown(s%mesh, field, along_colat)), u, v, w, out)
    case (along_lon)
      call advect_lon(s%mesh, k, j0, j1, u, v, w, out)
    case default
      call advect_scalar(s%mesh, k, j0, j1, u, v, w, s%fields(:, :, :, field), out)
    end select
  end subroutine advect

  !> From the advective tendency of one bundle to its change after the sweep in longitude.
  subroutine predict_rings(s, slab, field, k, j0, j1)
    type(flow_state), intent(inout) :: s
    type(slab_type), intent(in) :: slab
    integer, intent(in) :: field, k, j0, j1
    real(dp), pointer, contiguous :: out(:, :)
    real(dp) :: pull(2)

    if (j1 < j0) return
    out => s%change(:, :, k, field)
    associate (m => s%mesh, d => s%diffusion(field))
      if (field <= 3) call add_momentum_terms(s, field, k, j0, j1, out)
      if (associated(s%forcing(field)%values)) call add_body_field(m, s%forcing(field)%values, k, j0, j1, out)
      call assemble_change(m, d, s%weights, k, j0, j1, s%fields(:, :, :, field), s%history(:, :, k, field), out)
      if (field <= 3) then
        call subtract_gradient(m, field, s%weights%alpha, k, j0, j1, s%fields(:, :, k, s%nf + 1), &
                               s%fields(:, :, k + 1, s%nf + 1), out)
        if (any(abs(s%spin_rate) > 0)) call add_rigid_rotation(m, -s%weights%alpha*s%spin_rate, field, k, j0, j1, out)
      end if
      pull = d%b*surface_scale(m, field, k)
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_lon, field), along_lon, field, k, j0, j1, pull, d%ring, out)
      call solve_lon(m, d, k, j0, j1, slab%bundle, out)
    end associate
  end subroutine predict_rings

  subroutine add_momentum_terms(s, field, k, j0, j1, out)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: field, k, j0, j1
    real(dp), intent(inout), contiguous :: out(:, :)
    real(dp), pointer, contiguous :: u(:, :, :), v(:, :, :), w(:, :, :)
    integer :: scalar

    u => s%fields(:, :, :, along_r)
    v => s%fields(:, :, :, along_colat)
    w => s%fields(:, :, :, along_lon)
    associate (m => s%mesh, viscosity => s%diffusion(field)%diffusivity)
      select case (field)
      case (along_r)
        call couple_radial(m, viscosity, k, j0, j1, u, v, w, out)
        if (s%spin%active) call coriolis_radial(m, s%spin, k, j0, j1, v, w, out)
      case (along_colat)
        call couple_colat(m, viscosity, k, j0, j1, u, v, w, out)
        if (s%spin%active) call coriolis_colat(m, s%spin, k, j0, j1, u, w, out)
      case default
        call couple_lon(m, viscosity, k, j0, j1, u, v, out)
        if (s%spin%active) call coriolis_lon(m, s%spin, k, j0, j1, u, v, out)
      end select
      if (.not. associated(s%gravity(field)%values)) return
      do scalar = 4, s%nf
        if (abs(s%buoyancy(scalar)) > 0) then
          call add_buoyancy(m, s%gravity(field)%values, s%buoyancy(scalar), field, k, j0, j1, s%fields(:, :, :, scalar), out)
        end if
      end do
    end associate
  end subroutine add_momentum_terms

  subroutine sweep_colat(s, slab, field, k)
    type(flow_state), intent(inout) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: field, k
    real(dp), pointer, contiguous :: out(:, :)
    real(dp) :: pull(2)

    out => s%change(:, :, k, field)
    associate (m => s%mesh, d => s%diffusion(field), n => s%diffusion(field)%colat%n)
      pull = d%b*surface_scale(m, field, k)*[d%colat%lower(1), d%colat%upper(n)]
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_colat, field), along_colat, field, k, 1, n, pull, d%ring, out)
      call solve_colat(m, d, k, slab%factors, out)
      pull = d%b*[d%radial%lower(1), d%radial%upper(d%radial%n)]
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_r, field), along_r, field, k, 1, n, pull, d%ring, out)
    end associate
  end subroutine sweep_colat

  subroutine sweep_radius(s, number, field, k, below, change)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number, field, k
    real(dp), intent(in) :: below(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(dp), intent(inout) :: change(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    call eliminate_plane(s%diffusion(field)%radial_factors, k, s%slabs(number)%bottom, s%slabs(number)%top, &
                         plane_span(s%mesh), below(1, 1), change(1, 1), s%reports(:, 1, field, number), &
                         s%reports(:, 2, field, number))
  end subroutine sweep_radius
end module sph_predictor
