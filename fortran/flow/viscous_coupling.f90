!> The explicit part of the vector Laplacian: what ties a velocity component to the others, or to a mirror point.
!> It averages velocities, not fluxes: averaged fluxes do not converge next to the axis.
module sph_viscous_coupling
  use sph_advection, only: off_axis
  use sph_kinds, only: dp
  use sph_mesh, only: along_colat, along_r, mesh_type, singular_end
  use sph_ring_metrics, only: ring_metrics
  implicit none
  private
  public :: coupling_r, coupling_colat, coupling_lon, add_mirror_pull

contains

  !> -2/r^2 times the surface divergence, which is minus the radial one
  pure real(dp) function coupling_r(m, g, viscosity, u, i, j, k) result(term)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), value :: viscosity
    real(dp), intent(in) :: u(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    integer, value :: i, j, k
    real(dp) :: lo, hi

    lo = viscosity*g%per_rf**2*g%per_ra(0)
    hi = viscosity*g%per_rf**2*g%per_ra(1)
    term = hi*g%rf(1)**2*u(i, j, k + 1) + (lo - hi)*g%rf(0)**2*u(i, j, k) - lo*g%rf(-1)**2*u(i, j, k - 1)
  end function coupling_r

  !> 2/r^2 (d u_r/d colat - cos/sin^2 d u_lon/d lon)
  pure real(dp) function coupling_colat(m, g, viscosity, u, w, i, j, k) result(term)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), value :: viscosity
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, w
    integer, value :: i, j, k

    term = viscosity*g%per_rc**2*g%per_dthc*((u(i, j + 1, k - 1) + u(i, j + 1, k)) - (u(i, j, k - 1) + u(i, j, k))) &
           - viscosity*g%per_rc**2*g%cf*g%per_sf**2*g%per_dlon &
           *((w(i, j, k) - w(i - 1, j, k)) + (w(i, j + 1, k) - w(i - 1, j + 1, k)))
  end function coupling_colat

  !> 2/(r^2 sin) d/d lon of (u_r + cot u_colat)
  pure real(dp) function coupling_lon(m, g, viscosity, u, v, i, j, k) result(term)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), value :: viscosity
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v
    integer, value :: i, j, k

    term = viscosity*g%per_rc**2*g%per_sc*g%per_dlon*(off_axis(m, g, u, v, i + 1, j, k) - off_axis(m, g, u, v, i, j, k))
  end function coupling_lon

  !> Adds the viscous pull of the centre on u_r, or of the poles on u_colat. The values of that field are f.
  pure subroutine add_mirror_pull(m, viscosity, field, k, j0, j1, f, out)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: viscosity, f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    integer, intent(in) :: field, k, j0, j1
    real(dp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    real(dp) :: pull
    integer :: side, pole, j, cell

    if (field == along_r .and. k == 1 .and. m%ends(1, along_r) == singular_end) then
      pull = viscosity*m%rc(1)**2/(m%dr(1)*m%rf(1)**2*m%drc(1))
      out(1:m%nl, :) = out(1:m%nl, :) + pull*f(1:m%nl, j0:j1, 0)
    end if
    if (field /= along_colat) return
    do side = 1, 2
      pole = merge(0, m%nc, side == 1)
      j = merge(1, m%nc - 1, side == 1)
      if (m%ends(side, along_colat) /= singular_end .or. j < j0 .or. j > j1) cycle
      cell = max(pole, j)
      pull = viscosity*m%sc(cell)/(m%rc(k)**2*m%dth(cell)*m%sf(j)*m%dthc(j))
      out(1:m%nl, j) = out(1:m%nl, j) + pull*f(1:m%nl, pole, k)
    end do
  end subroutine add_mirror_pull
end module sph_viscous_coupling
