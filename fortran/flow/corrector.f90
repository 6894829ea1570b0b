!> The phases of a stage on either side of the Poisson solve. Both run down through a slab, and keep a private
!> copy of u_r under it, so that neither waits for a neighbour.
module sph_corrector
  use sph_arrays, only: accumulate
  use sph_boundaries, only: set_side_faces
  use sph_kinds, only: dp
  use sph_layer_transform, only: restore_layer, transform_layer
  use sph_mesh, only: along_colat, along_lon, along_r, has_face, mesh_type
  use sph_mirror, only: fill_poles, wrap_surface
  use sph_projection, only: net_outflow, project_layer
  use sph_slab_solver, only: substitute_plane
  use sph_state, only: flow_state, plane_span, slab_type
  implicit none
  private
  public :: advance_slab, correct_slab

contains

  !> Finishes the radial sweep, which leaves the provisional fields, and transforms their divergence.
  subroutine advance_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    integer :: k, field

    associate (m => s%mesh, slab => s%slabs(number))
      if (slab%bottom > 1) call advance_below(s, number, -1.0_dp, s%fields(:, :, slab%bottom, along_r), slab%below)
      do field = 4, s%nf
        do k = slab%top, slab%bottom, -1
          call substitute(s, number, field, k, slab%held(:, :, field), slab%eliminated(:, :, field), &
                          s%fields(:, :, k + 1, field), s%fields(:, :, k, field))
          call wrap_surface(m, s%fields(:, :, k, field))
        end do
      end do
      do k = slab%top, slab%bottom, -1
        do field = 1, 3
          call substitute(s, number, field, k, slab%held(:, :, field), slab%eliminated(:, :, field), &
                          s%fields(:, :, k + 1, field), s%fields(:, :, k, field))
        end do
        if (k < slab%top) call transform_divergence(s, slab, k + 1, s%fields(:, :, k, along_r))
      end do
      if (slab%bottom > 1) then
        call advance_below(s, number, 1.0_dp, s%fields(:, :, slab%bottom, along_r), slab%below)
      else if (has_face(m, 1, along_r)) then
        call set_radial_face(s, 1, s%fields(:, :, 1, along_r), slab%below)
      end if
      call transform_divergence(s, slab, slab%bottom, slab%below)
    end associate
  end subroutine advance_slab

  subroutine substitute(s, number, field, k, held, eliminated, above, here)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: number, field, k
    real(dp), intent(in), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: held, eliminated, above
    real(dp), intent(inout) :: here(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    associate (factors => s%diffusion(field)%radial_factors, slab => s%slabs(number), n => plane_span(s%mesh))
      if (k == slab%bottom) call accumulate(n, 1.0_dp, held(1, 1), here(1, 1))
      if (k == slab%top) then
        call accumulate(n, 1.0_dp, eliminated(1, 1), here(1, 1))
        call substitute_plane(factors, k, n, s%reports(:, 1, field, number), s%reports(:, 2, field, number), here(1, 1))
      else
        call substitute_plane(factors, k, n, s%reports(:, 1, field, number), above(1, 1), here(1, 1))
      end if
    end associate
  end subroutine substitute

  !> The face under the slab changes by what enters from below, plus a share of the change of the bottom face.
  !> Called with sense -1 and the old bottom face, then with sense 1 and the new.
  subroutine advance_below(s, number, sense, bottom, below)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: number
    real(dp), intent(in) :: sense, bottom(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(dp), intent(inout) :: below(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    associate (backward => s%diffusion(along_r)%radial_factors%rows%backward, n => plane_span(s%mesh))
      call accumulate(n, sense*backward(s%slabs(number)%bottom - 1), bottom(1, 1), below(1, 1))
      if (sense > 0) call accumulate(n, 1.0_dp, s%reports(:, 1, along_r, number), below(1, 1))
    end associate
  end subroutine advance_below

  subroutine set_radial_face(s, side, inside, face)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: side
    real(dp), intent(in) :: inside(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(dp), intent(inout) :: face(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    associate (boundary => s%boundaries(side, along_r, along_r), n => s%mesh%nl + 1)
      face(0:n, :) = boundary%slope*inside(0:n, :) + boundary%data
    end associate
  end subroutine set_radial_face

  subroutine transform_divergence(s, slab, k, u_below)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(in) :: slab
    integer, intent(in) :: k
    real(dp), intent(in), contiguous :: u_below(:, :)
    real(dp), pointer, contiguous :: u(:, :), v(:, :), w(:, :), outflow(:, :)

    u => s%fields(:, :, k, along_r)
    v => s%fields(:, :, k, along_colat)
    w => s%fields(:, :, k, along_lon)
    outflow => slab%surfaces(:, :, 1)
    if (k == s%mesh%nr) call set_radial_face(s, 2, u_below, u)
    call set_side_faces(s%mesh, s%boundaries(:, along_colat, along_colat), s%boundaries(:, along_lon, along_lon), k, v, w)
    if (s%mesh%periodic(along_colat)) call wrap_surface(s%mesh, v)
    call wrap_surface(s%mesh, w)
    call net_outflow(s%mesh, k, u_below, u, v, w, outflow)
    call transform_layer(s%mesh, s%poisson, s%plan, k, outflow, slab%bundle)
  end subroutine transform_divergence

  !> Subtracts the gradient of the potential, and updates the pressure.
  subroutine correct_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    real(dp), pointer, contiguous :: here(:, :), above(:, :), swap(:, :)
    integer :: k

    here => s%slabs(number)%surfaces(:, :, 1)
    above => s%slabs(number)%surfaces(:, :, 2)
    associate (m => s%mesh, slab => s%slabs(number))
      if (slab%top < m%nr) call restore_layer(m, s%poisson, s%plan, slab%top + 1, here, slab%spare, slab%bundle)
      do k = slab%top, slab%bottom, -1
        swap => above
        above => here
        here => swap
        call restore_layer(m, s%poisson, s%plan, k, here, slab%spare, slab%bundle)
        call fill_potential_ghosts(m, s%poisson%slope, here)
        if (k == m%nr) call reflect(m, s%poisson%slope(2, along_r), here, above)
        if (k == slab%bottom) then
          call correct_layer(s, k, slab%below, here, above)
        else
          call correct_layer(s, k, s%fields(:, :, k - 1, along_r), here, above)
        end if
      end do
      if (slab%bottom > 1 .or. .not. has_face(m, 1, along_r)) return
      call reflect(m, s%poisson%slope(1, along_r), here, above)
      call correct_inner_face(m, above, here, slab%below, s%fields(:, :, 0, along_r))
    end associate
  end subroutine correct_slab

  pure subroutine reflect(m, slope, inside, ghost)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: slope, inside(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(out) :: ghost(0:m%ld - 1, 0:m%nc + 1)

    ghost = slope*inside
  end subroutine reflect

  pure subroutine fill_potential_ghosts(m, slope, potential)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: slope(2, 3)
    real(dp), intent(inout) :: potential(0:m%ld - 1, 0:m%nc + 1)

    potential(:, 0) = slope(1, along_colat)*potential(:, 1)
    potential(:, m%nc + 1) = slope(2, along_colat)*potential(:, m%nc)
    if (.not. m%periodic(along_lon)) then
      potential(0, :) = slope(1, along_lon)*potential(1, :)
      potential(m%nl + 1, :) = slope(2, along_lon)*potential(m%nl, :)
    end if
    call wrap_surface(m, potential)
  end subroutine fill_potential_ghosts

  subroutine correct_layer(s, k, u_below, here, above)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: k
    real(dp), intent(in), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: u_below, here, above
    real(dp), pointer, contiguous :: u(:, :), v(:, :), w(:, :), p(:, :)
    real(dp) :: rate

    u => s%fields(:, :, k, along_r)
    v => s%fields(:, :, k, along_colat)
    w => s%fields(:, :, k, along_lon)
    p => s%fields(:, :, k, s%nf + 1)
    rate = 0
    if (s%weights%alpha > 0) rate = 1/s%weights%alpha
    call project_layer(s%mesh, k, rate, rate*s%diffusion(along_r)%b, here, above, u_below, u, v, w, p)
    call fill_poles(s%mesh, s%mirror, v)
    call wrap_surface(s%mesh, u)
    call wrap_surface(s%mesh, v)
    call wrap_surface(s%mesh, w)
    call wrap_surface(s%mesh, p)
  end subroutine correct_layer

  pure subroutine correct_inner_face(m, ghost, potential, provisional, u)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: ghost, potential, provisional
    real(dp), intent(inout) :: u(0:m%ld - 1, 0:m%nc + 1)

    u(1:m%nl, 1:m%nc) = provisional(1:m%nl, 1:m%nc) - (potential(1:m%nl, 1:m%nc) - ghost(1:m%nl, 1:m%nc))*(1/m%drc(0))
    call wrap_surface(m, u)
  end subroutine correct_inner_face
end module sph_corrector
