!> The explicit part of the vector Laplacian: what ties a velocity component to the others, or to a mirror point.
!> It averages velocities, not fluxes: averaged fluxes do not converge next to the axis.
module sph_viscous_coupling
  use sph_kinds, only: dp
  use sph_mesh, only: along_colat, along_r, mesh_type, singular_end
  use sph_ring_metrics, only: ring_metrics
  implicit none
  private
  public :: coupling_r, coupling_colat, coupling_lon, add_mirror_pull

contains

  !> -2/r^2 times the surface divergence
  pure real(dp) function coupling_r(m, g, v, w, i, j, k) result(term)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: v, w
    integer, value :: i, j, k

    term = (-1/(g%rf(0)**2*g%dcos(0))) &
           *(g%sf(0)*(v(i, j, k) + v(i, j, k + 1)) - g%sf(-1)*(v(i, j - 1, k) + v(i, j - 1, k + 1)) &
             + (g%dth(0)/g%dlon)*(w(i, j, k) + w(i, j, k + 1) - w(i - 1, j, k) - w(i - 1, j, k + 1)))
  end function coupling_r

  !> 2/r^2 (d u_r/d colat - cos/sin^2 d u_lon/d lon)
  pure real(dp) function coupling_colat(m, g, u, w, i, j, k) result(term)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, w
    integer, value :: i, j, k

    term = (1/(g%rc**2*g%dthc))*((u(i, j + 1, k - 1) + u(i, j + 1, k)) - (u(i, j, k - 1) + u(i, j, k))) &
           - (g%cf/((g%rc*g%sf(0))**2*g%dlon))*(w(i, j, k) + w(i, j + 1, k) - w(i - 1, j, k) - w(i - 1, j + 1, k))
  end function coupling_colat

  !> 2/(r^2 sin) d/d lon of (u_r + cot u_colat)
  pure real(dp) function coupling_lon(m, g, u, v, i, j, k) result(term)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v
    integer, value :: i, j, k

    term = (1/(g%rc**2*g%sc*g%dlon)) &
           *((u(i + 1, j, k - 1) + u(i + 1, j, k)) - (u(i, j, k - 1) + u(i, j, k)) &
             + (g%cc/g%sc)*((v(i + 1, j - 1, k) + v(i + 1, j, k)) - (v(i, j - 1, k) + v(i, j, k))))
  end function coupling_lon

  !> Adds the viscous pull of the centre on u_r, and of the poles on u_colat, in layer k.
  pure subroutine add_mirror_pull(m, viscosity, k, u, v, out_r, out_colat)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: viscosity
    integer, intent(in) :: k
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v
    real(dp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: out_r, out_colat
    real(dp) :: pull
    integer :: side, pole, j, cell

    if (k == 1 .and. m%ends(1, along_r) == singular_end) then
      pull = viscosity*m%rc(1)**2/(m%dr(1)*m%rf(1)**2*m%drc(1))
      out_r(1:m%nl, 1:m%nc) = out_r(1:m%nl, 1:m%nc) + pull*u(1:m%nl, 1:m%nc, 0)
    end if
    do side = 1, 2
      if (m%ends(side, along_colat) /= singular_end) cycle
      pole = merge(0, m%nc, side == 1)
      j = merge(1, m%nc - 1, side == 1)
      cell = max(pole, j)
      pull = viscosity*m%sc(cell)/(m%rc(k)**2*m%dth(cell)*m%sf(j)*m%dthc(j))
      out_colat(1:m%nl, j) = out_colat(1:m%nl, j) + pull*v(1:m%nl, pole, k)
    end do
  end subroutine add_mirror_pull
end module sph_viscous_coupling
