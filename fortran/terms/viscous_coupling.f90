!> The explicit part of the vector Laplacian: what ties a velocity component to the others, or to a mirror point.
!> It averages velocities, not fluxes: averaged fluxes do not converge next to the axis.
module sph_viscous_coupling
  use sph_advection, only: off_axis
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type, singular_end
  implicit none
  private
  public :: weigh_coupling, coupling, feels_mirror, add_mirror_pull

contains

  !> The weights c of `coupling` on one ring.
  pure function weigh_coupling(m, viscosity, field, j, k) result(c)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: viscosity
    integer, intent(in) :: field, j, k
    real(dp) :: c(3)

    c = 0
    if (field == along_r) then
      c = [-m%per_ra(k), m%per_ra(k) - m%per_ra(k + 1), m%per_ra(k + 1)]*viscosity*(m%rf(k - 1:k + 1)*m%per_rf(k))**2
    else if (field == along_colat) then
      c(:2) = viscosity*m%per_rc(k)**2*[m%per_dthc(j), m%cf(j)*m%per_sf(j)**2*m%per_dlon]
    else if (field == along_lon) then
      c(1) = viscosity*m%per_rc(k)**2*m%per_sc(j)*m%per_dlon
    end if
  end function weigh_coupling

  !> Of one velocity component. Only u_lon needs the cotangent.
  pure real(wp) function coupling(m, c, cotangent, field, u, v, w, i, j, k) result(term)
    type(mesh_type), intent(in) :: m
    real(wp), intent(in) :: c(3), cotangent
    integer, value :: field, i, j, k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w

    if (field == along_r) then
      ! -2/r^2 times the surface divergence, which is minus the radial one
      term = c(1)*u(i, j, k - 1) + c(2)*u(i, j, k) + c(3)*u(i, j, k + 1)
    else if (field == along_colat) then
      ! 2/r^2 (d u_r/d colat - cos/sin^2 d u_lon/d lon)
      term = c(1)*((u(i, j + 1, k - 1) + u(i, j + 1, k)) - (u(i, j, k - 1) + u(i, j, k))) &
             - c(2)*((w(i, j, k) - w(i - 1, j, k)) + (w(i, j + 1, k) - w(i - 1, j + 1, k)))
    else
      ! 2/(r^2 sin) d/d lon of (u_r + cot u_colat)
      term = c(1)*(off_axis(m, cotangent, u, v, i + 1, j, k) - off_axis(m, cotangent, u, v, i, j, k))
    end if
  end function coupling

  !> Whether add_mirror_pull may change any of these rings.
  pure logical function feels_mirror(m, field, k, j0, j1)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field, k, j0, j1

    feels_mirror = (field == along_r .and. k == 1 .and. m%ends(1, along_r) == singular_end) &
                   .or. (field == along_colat .and. (j0 == 1 .or. j1 == m%nc - 1))
  end function feels_mirror

  !> Adds the viscous pull of the centre on u_r, or of the poles on u_colat. The values of that field are f.
  pure subroutine add_mirror_pull(m, viscosity, field, k, j0, j1, f, out)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: viscosity
    real(wp), intent(in) :: f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    integer, intent(in) :: field, k, j0, j1
    real(wp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    real(dp) :: pull
    integer :: side, pole, j, cell

    if (field == along_r .and. k == 1 .and. m%ends(1, along_r) == singular_end) then
      pull = viscosity*m%rc(1)**2/(m%dr(1)*m%rf(1)**2*m%drc(1))
      out(1:m%nl, :) = out(1:m%nl, :) + real(pull, wp)*f(1:m%nl, j0:j1, 0)
    end if
    if (field /= along_colat) return
    do side = 1, 2
      pole = merge(0, m%nc, side == 1)
      j = merge(1, m%nc - 1, side == 1)
      if (m%ends(side, along_colat) /= singular_end .or. j < j0 .or. j > j1) cycle
      cell = max(pole, j)
      pull = viscosity*m%sc(cell)/(m%rc(k)**2*m%dth(cell)*m%sf(j)*m%dthc(j))
      out(1:m%nl, j) = out(1:m%nl, j) + real(pull, wp)*f(1:m%nl, pole, k)
    end do
  end subroutine add_mirror_pull
end module sph_viscous_coupling
