!> The phase of a stage after the Poisson solve. It runs down through a slab, with the private copy of u_r under it
!> that sph_advance has left, so it waits for no neighbour.
module sph_corrector
  use sph_kinds, only: dp, wp
  use sph_layer_transform, only: restore_layer
  use sph_mesh, only: along_colat, along_lon, along_r, has_face, mesh_type
  use sph_mirror, only: fill_poles, wrap_edges, wrap_surface
  use sph_projection, only: project_layer
  use sph_state, only: flow_state
  implicit none
  private
  public :: correct_slab

contains

  !> Subtracts the gradient of the potential, and updates the pressure.
  subroutine correct_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    real(wp), pointer, contiguous :: here(:, :), above(:, :), swap(:, :)
    integer :: k

    here => s%slabs(number)%surfaces(:, :, 1)
    above => s%slabs(number)%surfaces(:, :, 2)
    associate (m => s%mesh, slab => s%slabs(number))
      if (slab%top < m%nr) call restore_layer(m, s%poisson, s%plan, slab%top + 1, here, slab%surfaces(:, :, 3), slab%bundle)
      do k = slab%top, slab%bottom, -1
        swap => above
        above => here
        here => swap
        call restore_layer(m, s%poisson, s%plan, k, here, slab%surfaces(:, :, 3), slab%bundle)
        call fill_potential_ghosts(m, real(s%poisson%slope, wp), here)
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
    real(dp), intent(in) :: slope
    real(wp), intent(in) :: inside(0:m%ld - 1, 0:m%nc + 1)
    real(wp), intent(out) :: ghost(0:m%ld - 1, 0:m%nc + 1)

    ghost = real(slope, wp)*inside
  end subroutine reflect

  pure subroutine fill_potential_ghosts(m, slope, potential)
    type(mesh_type), intent(in) :: m
    real(wp), intent(in) :: slope(2, 3)
    real(wp), intent(inout) :: potential(0:m%ld - 1, 0:m%nc + 1)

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
    real(wp), intent(in), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: u_below, here, above
    real(wp), pointer, contiguous :: u(:, :), v(:, :), w(:, :), p(:, :)
    real(dp) :: rate

    u => s%fields(:, :, k, along_r)
    v => s%fields(:, :, k, along_colat)
    w => s%fields(:, :, k, along_lon)
    p => s%fields(:, :, k, s%nf + 1)
    rate = 0
    if (s%weights%alpha > 0) rate = 1/s%weights%alpha
    call project_layer(s%mesh, k, real(rate, wp), rate*s%diffusion(along_r)%b, here, above, u_below, u, v, w, p)
    call fill_poles(s%mesh, s%mirror, v)
    call wrap_edges(s%mesh, u)
    call wrap_edges(s%mesh, v)
    call wrap_edges(s%mesh, w)
    call wrap_edges(s%mesh, p)
  end subroutine correct_layer

  pure subroutine correct_inner_face(m, ghost, potential, provisional, u)
    type(mesh_type), intent(in) :: m
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: ghost, potential, provisional
    real(wp), intent(inout) :: u(0:m%ld - 1, 0:m%nc + 1)

    u(1:m%nl, 1:m%nc) = provisional(1:m%nl, 1:m%nc) - (potential(1:m%nl, 1:m%nc) - ghost(1:m%nl, 1:m%nc))*real(m%per_drc(0), wp)
    call wrap_surface(m, u)
  end subroutine correct_inner_face
end module sph_corrector
