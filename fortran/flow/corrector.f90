!> The phases of a stage on either side of the Poisson solve. Both run down through a slab, and keep a private
!> copy of u_r under it, so that neither waits for a neighbour.
module sph_corrector
  use sph_boundaries, only: set_side_faces
  use sph_kinds, only: dp
  use sph_layer_transform, only: restore_layer, transform_layer
  use sph_mesh, only: along_colat, along_lon, along_r, has_face, mesh_type
  use sph_mirror, only: fill_poles, wrap_surface
  use sph_projection, only: net_outflow, subtract_gradient, update_pressure
  use sph_slab_solver, only: substitute_plane
  use sph_state, only: flow_state, plane_span, slab_type
  implicit none
  private
  public :: advance_slab, correct_slab

contains

  !> Finishes the radial sweep, adds the change to the fields, and transforms the divergence that results.
  subroutine advance_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    integer :: k, field

    associate (m => s%mesh, slab => s%slabs(number))
      do k = slab%top, slab%bottom, -1
        do field = 1, s%nf
          call substitute(s, number, field, k, s%change(:, :, k, field), slab%surfaces(:, :, field), s%fields(:, :, k, field))
          if (field > 3) call wrap_surface(m, s%fields(:, :, k, field))
        end do
        if (k < slab%top) call transform_divergence(s, slab, k + 1, s%fields(:, :, k, along_r))
      end do
      if (slab%bottom > 1) then
        call advance_below(s, number, slab%surfaces(:, :, along_r), slab%below)
      else if (has_face(m, 1, along_r)) then
        call set_radial_face(s, 1, s%fields(:, :, 1, along_r), slab%below)
      end if
      call transform_divergence(s, slab, slab%bottom, slab%below)
    end associate
  end subroutine advance_slab

  subroutine substitute(s, number, field, k, change, x, total)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number, field, k
    real(dp), intent(in) :: change(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(dp), intent(inout), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: x, total

    call substitute_plane(s%diffusion(field)%radial_factors, k, s%slabs(number)%top, plane_span(s%mesh), change(1, 1), &
                          s%reports(:, 1, field, number), s%reports(:, 2, field, number), x(1, 1), total(1, 1))
  end subroutine substitute

  subroutine advance_below(s, number, x, below)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    real(dp), intent(in) :: x(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(dp), intent(inout) :: below(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    integer :: j

    associate (m => s%mesh, backward => s%diffusion(along_r)%radial_factors%rows%backward(s%slabs(number)%bottom - 1))
      do j = 1, m%nc
        below(1:m%nl, j) = below(1:m%nl, j) &
                           + (s%reports((j - 1)*m%ld + 1:(j - 1)*m%ld + m%nl, 1, along_r, number) + backward*x(1:m%nl, j))
      end do
    end associate
  end subroutine advance_below

  subroutine set_radial_face(s, side, inside, face)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: side
    real(dp), intent(in) :: inside(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(dp), intent(inout) :: face(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    associate (boundary => s%boundaries(side, along_r, along_r), n => s%mesh%nl + 1)
      face(0:n, :) = boundary%slope*inside(0:n, :) + boundary%data
    end associate
  end subroutine set_radial_face

  subroutine transform_divergence(s, slab, k, u_below)
    type(flow_state), intent(inout) :: s
    type(slab_type), intent(in) :: slab
    integer, intent(in) :: k
    real(dp), intent(in), contiguous :: u_below(:, :)
    real(dp), pointer, contiguous :: u(:, :), v(:, :), w(:, :), outflow(:, :)

    u => s%fields(:, :, k, along_r)
    v => s%fields(:, :, k, along_colat)
    w => s%fields(:, :, k, along_lon)
    outflow => slab%surfaces(:, :, s%nf + 1)
    if (k == s%mesh%nr) call set_radial_face(s, 2, u_below, u)
    call set_side_faces(s%mesh, s%boundaries(:, along_colat, along_colat), s%boundaries(:, along_lon, along_lon), k, v, w)
    if (s%mesh%periodic(along_colat)) call wrap_surface(s%mesh, v)
    call wrap_surface(s%mesh, w)
    call net_outflow(s%mesh, k, u_below, u, v, w, outflow)
    call transform_layer(s%mesh, s%poisson, s%plan, k, outflow, slab%spare, slab%bundle)
  end subroutine transform_divergence

  !> Subtracts the gradient of the potential, and updates the pressure.
  subroutine correct_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    real(dp), pointer, contiguous :: here(:, :), above(:, :), swap(:, :), inner(:, :)
    integer :: k

    associate (m => s%mesh, slab => s%slabs(number))
      here => s%slabs(number)%surfaces(:, :, 1)
      above => s%slabs(number)%surfaces(:, :, 2)
      if (slab%top < m%nr) call restore_layer(m, s%poisson, s%plan, slab%top + 1, here, slab%spare, slab%bundle)
      do k = slab%top, slab%bottom, -1
        swap => above
        above => here
        here => swap
        call restore_layer(m, s%poisson, s%plan, k, here, slab%spare, slab%bundle)
        call fill_potential_ghosts(m, s%poisson%slope, here)
        if (k == m%nr) call scale_surface(m, s%poisson%slope(2, along_r), here, above)
        if (k == slab%bottom) then
          call correct_layer(s, k, slab%below, here, above, slab%surfaces(:, :, 3))
        else
          call correct_layer(s, k, s%fields(:, :, k - 1, along_r), here, above, slab%surfaces(:, :, 3))
        end if
      end do
      if (slab%bottom > 1 .or. .not. has_face(m, 1, along_r)) return
      inner => s%fields(:, :, 0, along_r)
      call scale_surface(m, 1.0_dp, slab%below, inner)
      call scale_surface(m, s%poisson%slope(1, along_r), here, above)
      call subtract_gradient(m, along_r, 1.0_dp, 0, 1, m%nc, above, here, inner)
      call wrap_surface(m, inner)
    end associate
  end subroutine correct_slab

  pure subroutine scale_surface(m, factor, from, to)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: factor, from(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(out) :: to(0:m%ld - 1, 0:m%nc + 1)

    to = factor*from
  end subroutine scale_surface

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

  subroutine correct_layer(s, k, u_below, here, above, outflow)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: k
    real(dp), intent(in), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: u_below, here, above
    real(dp), intent(inout) :: outflow(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(dp), pointer, contiguous :: u(:, :), v(:, :), w(:, :), p(:, :)
    integer :: j

    u => s%fields(:, :, k, along_r)
    v => s%fields(:, :, k, along_colat)
    w => s%fields(:, :, k, along_lon)
    p => s%fields(:, :, k, s%nf + 1)
    associate (m => s%mesh, weights => s%weights)
      if (weights%alpha > 0) then
        call net_outflow(m, k, u_below, u, v, w, outflow)
        call update_pressure(m, k, 1/weights%alpha, s%diffusion(along_r)%b/weights%alpha, here, outflow, p)
        call wrap_surface(m, p)
      end if
      call subtract_gradient(m, along_r, 1.0_dp, k, 1, m%nc, here, above, u)
      call subtract_gradient(m, along_colat, 1.0_dp, k, 0, m%nc, here, above, v)
      call subtract_gradient(m, along_lon, 1.0_dp, k, 1, m%nc, here, above, w)
      if (.not. m%periodic(along_lon)) then
        do j = 1, m%nc
          s%fields(0, j, k, along_lon) = s%fields(0, j, k, along_lon) - (here(1, j) - here(0, j))/(m%rc(k)*m%sc(j)*m%dlon)
        end do
      end if
      call fill_poles(m, s%mirror, v)
      call wrap_surface(m, u)
      call wrap_surface(m, v)
      call wrap_surface(m, w)
    end associate
  end subroutine correct_layer
end module sph_corrector
