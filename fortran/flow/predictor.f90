!> The first phase of a stage: every term but the projection, and all sweeps but the radial substitution.
!> A layer is finished while it is in cache, one bundle of rings at a time. It then overwrites the layer
!> below, which no stencil needs any more.
module sph_predictor
  use sph_axis_slowing, only: slow_near_axis
  use sph_body_forces, only: add_body_field, add_buoyancy
  use sph_boundaries, only: add_steps
  use sph_centre_slowing, only: slow_scalar, slow_tangential
  use sph_diffusion, only: solve_colat, solve_lon
  use sph_kinds, only: dp, lanes
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown, mesh_type
  use sph_right_hand_side, only: advect_rings, momentum_colat, momentum_lon, momentum_r, transport
  use sph_rotation, only: add_rigid_rotation, coriolis_colat, coriolis_lon, coriolis_radial
  use sph_slab_solver, only: eliminate_plane
  use sph_state, only: flow_state, plane_span, slab_type
  use sph_viscous_coupling, only: add_mirror_pull
  implicit none
  private
  public :: predict_slab

contains

  subroutine predict_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    logical :: slowed(s%mesh%nc)
    integer :: k, j, field

    associate (m => s%mesh, slab => s%slabs(number))
      slab%below(:, :) = s%fields(:, :, slab%bottom - 1, along_r)
      do k = slab%bottom, slab%top
        call advect_and_slow(s, slab, k, slowed)
        call add_mirror_pull(m, s%diffusion(along_r)%diffusivity, k, s%fields(:, :, :, along_r), &
                             s%fields(:, :, :, along_colat), slab%change(:, :, along_r), slab%change(:, :, along_colat))
        do j = 1, m%nc, lanes
          do field = first_field(m, k), s%nf
            call predict_rings(s, slab, field, slowed, k, j, min(j + lanes - 1, last_unknown(m, field, along_colat)))
          end do
        end do
        do field = 1, s%nf
          if (field >= first_field(m, k)) call sweep_colat(s, slab, field, k)
          ! The slab underneath may still be reading the bottom layer, so its new contents are held back.
          if (k <= slab%bottom + 1) then
            call sweep_radius(s, number, field, k, slab%change(:, :, field), s%fields(:, :, k, field), slab%held(:, :, field))
          else
            call sweep_radius(s, number, field, k, slab%change(:, :, field), s%fields(:, :, k, field), &
                              s%fields(:, :, k - 1, field))
          end if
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

  !> Advects the rings that are slowed, and marks them.
  subroutine advect_and_slow(s, slab, k, slowed)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: k
    logical, intent(out) :: slowed(s%mesh%nc)
    integer :: field, cap, first(2), last(2)

    associate (m => s%mesh, central => s%centre%spacing(k) > 0)
      first = [1, merge(m%nc + 1, min(s%axis%south, m%nc + 1), central)]
      last = [merge(m%nc, s%axis%north, central), m%nc]
      slowed = .false.
      do cap = 1, 2
        slowed(first(cap):last(cap)) = .true.
        do field = first_field(m, k), s%nf
          call advect_rings(m, field, k, first(cap), min(last(cap), last_unknown(m, field, along_colat)), &
                            s%fields(:, :, :, along_r), s%fields(:, :, :, along_colat), s%fields(:, :, :, along_lon), &
                            s%fields(:, :, :, field), slab%change(:, :, field))
        end do
      end do
      if (central) then
        call slow_tangential(m, s%centre, s%plan, k, slab%change(:, :, along_colat), slab%change(:, :, along_lon), &
                             slab%surfaces(:, :, 1), slab%surfaces(:, :, 2), slab%surfaces(:, :, 3), slab%bundle)
        do field = 1, s%nf
          if (field == along_colat .or. field == along_lon) cycle
          call slow_scalar(m, s%centre, s%plan, field, k, slab%change(:, :, field), slab%surfaces(:, :, 1), slab%bundle)
        end do
      else if (s%slowing) then
        call slow_near_axis(m, s%axis, s%plan, slab%bundle, slab%change)
      end if
    end associate
  end subroutine advect_and_slow

  !> Takes one bundle of one field as far as the sweep in longitude.
  subroutine predict_rings(s, slab, field, slowed, k, j0, j1)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: field, k, j0, j1
    logical, intent(in) :: slowed(s%mesh%nc)
    real(dp), pointer, contiguous :: u(:, :, :), v(:, :, :), w(:, :, :), p(:, :), old(:, :), out(:, :)
    real(dp) :: pull(2)

    if (j1 < j0) return
    u => s%fields(:, :, :, along_r)
    v => s%fields(:, :, :, along_colat)
    w => s%fields(:, :, :, along_lon)
    p => s%fields(:, :, k, s%nf + 1)
    old => s%history(:, :, k, field)
    out => slab%change(:, :, field)
    associate (m => s%mesh, d => s%diffusion(field))
      call add_body_forces(s, field, k, j0, j1, out)
      select case (field)
      case (along_r)
        if (s%spin%active) call coriolis_radial(m, s%spin, k, j0, j1, v, w, out)
        call momentum_r(m, d, s%weights, slowed, k, j0, j1, u, v, w, p, s%fields(:, :, k + 1, s%nf + 1), old, out)
      case (along_colat)
        if (s%spin%active) call coriolis_colat(m, s%spin, k, j0, j1, u, w, out)
        call momentum_colat(m, d, s%weights, slowed, k, j0, j1, u, v, w, p, old, out)
      case (along_lon)
        if (s%spin%active) call coriolis_lon(m, s%spin, k, j0, j1, u, v, out)
        call momentum_lon(m, d, s%weights, slowed, k, j0, j1, u, v, w, p, old, out)
      case default
        call transport(m, d, s%weights, slowed, k, j0, j1, u, v, w, s%fields(:, :, :, field), old, out)
      end select
      if (any(abs(s%spin_rate) > 0)) call add_rigid_rotation(m, -s%weights%alpha*s%spin_rate, field, k, j0, j1, out)
      pull = d%b*d%surface(k)
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_lon, field), along_lon, field, k, j0, j1, pull, d%ring, out)
      call solve_lon(m, d, k, j0, j1, slab%bundle, out)
    end associate
  end subroutine predict_rings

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

  subroutine sweep_colat(s, slab, field, k)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: field, k
    real(dp), pointer, contiguous :: out(:, :)
    real(dp) :: pull(2)

    out => slab%change(:, :, field)
    associate (m => s%mesh, d => s%diffusion(field), n => s%diffusion(field)%colat%n)
      pull = d%b*d%surface(k)*[d%colat%lower(1), d%colat%upper(n)]
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_colat, field), along_colat, field, k, 1, n, pull, d%ring, out)
      call solve_colat(m, d, k, slab%factors, out)
      pull = d%b*[d%radial%lower(1), d%radial%upper(d%radial%n)]
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_r, field), along_r, field, k, 1, n, pull, d%ring, out)
    end associate
  end subroutine sweep_colat

  subroutine sweep_radius(s, number, field, k, change, here, below)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number, field, k
    real(dp), intent(in) :: here(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(dp), intent(inout), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: change, below

    call eliminate_plane(s%diffusion(field)%radial_factors, k, s%slabs(number)%bottom, s%slabs(number)%top, &
                         plane_span(s%mesh), change(1, 1), here(1, 1), below(1, 1), s%slabs(number)%eliminated(:, field), &
                         s%reports(:, 1, field, number), s%reports(:, 2, field, number))
  end subroutine sweep_radius
end module sph_predictor
