!> The advective tendency, -u.grad, of each field at its point (i, j, k).
!>
!> Each field has its own control volume. Across each of its faces goes the mean of two volume fluxes times
!> the mean of two values; as the fluxes sum to zero, only the neighbour's half of that mean remains.
!> Curvature terms are formed at cell centres and shared between faces, so they do no work.
!> Metric factors come first in every product, so that they are multiplied once for a whole ring.
module sph_advection
  use sph_kinds, only: dp
  use sph_mesh, only: mesh_type
  use sph_ring_metrics, only: ring_metrics
  implicit none
  private
  public :: advection_r, advection_colat, advection_lon, advection_scalar, off_axis

contains

  pure real(dp) function advection_r(m, g, u, v, w, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, value :: i, j, k
    real(dp) :: scale, sideways, upper, here, radial, colat, lon, curvature

    scale = 0.25_dp*g%per_rf**2*g%per_drc
    sideways = scale*g%ra(0)*g%per_dcos
    upper = g%ra(1)*g%per_ra(0)  ! the weight of the layer above, over that of this one
    here = scale*g%rf(0)**2*u(i, j, k)
    radial = (here + scale*g%rf(1)**2*u(i, j, k + 1))*u(i, j, k + 1) - (here + scale*g%rf(-1)**2*u(i, j, k - 1))*u(i, j, k - 1)
    colat = sideways*g%sf(0)*u(i, j + 1, k)*(v(i, j, k) + upper*v(i, j, k + 1)) &
            - sideways*g%sf(-1)*u(i, j - 1, k)*(v(i, j - 1, k) + upper*v(i, j - 1, k + 1))
    lon = (w(i, j, k) + upper*w(i, j, k + 1))*u(i + 1, j, k) - (w(i - 1, j, k) + upper*w(i - 1, j, k + 1))*u(i - 1, j, k)
    curvature = ((v(i, j - 1, k) + v(i, j, k))**2 + (w(i - 1, j, k) + w(i, j, k))**2) &
                + upper*((v(i, j - 1, k + 1) + v(i, j, k + 1))**2 + (w(i - 1, j, k + 1) + w(i, j, k + 1))**2)
    tendency = (scale*g%ra(0)/2*curvature - radial) - (colat + sideways*g%dth(0)*g%per_dlon*lon)
  end function advection_r

  pure real(dp) function advection_colat(m, g, u, v, w, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, value :: i, j, k
    real(dp) :: scale, upward, south, wider, here, radial, colat, lon, bending, turning

    scale = 0.25_dp*g%per_rc*g%per_sf*g%per_dthc
    upward = scale*g%dcos(0)*g%per_ra(0)
    south = g%dcos(1)*g%per_dcos  ! the area of the southern cell over that of the northern
    wider = g%dth(1)*g%per_dth    ! and likewise its width
    here = scale*g%sf(0)*v(i, j, k)
    radial = upward*g%rf(0)**2*v(i, j, k + 1)*(u(i, j, k) + south*u(i, j + 1, k)) &
             - upward*g%rf(-1)**2*v(i, j, k - 1)*(u(i, j, k - 1) + south*u(i, j + 1, k - 1))
    colat = (here + scale*g%sf(1)*v(i, j + 1, k))*v(i, j + 1, k) - (here + scale*g%sf(-1)*v(i, j - 1, k))*v(i, j - 1, k)
    lon = (w(i, j, k) + wider*w(i, j + 1, k))*v(i + 1, j, k) - (w(i - 1, j, k) + wider*w(i - 1, j + 1, k))*v(i - 1, j, k)
    turning = scale*g%dsin(0)/2*(w(i - 1, j, k) + w(i, j, k))**2 + scale*g%dsin(1)/2*(w(i - 1, j + 1, k) + w(i, j + 1, k))**2
    bending = (u(i, j, k - 1) + u(i, j, k))*(v(i, j - 1, k) + v(i, j, k)) &
              + south*(u(i, j + 1, k - 1) + u(i, j + 1, k))*(v(i, j, k) + v(i, j + 1, k))
    tendency = (turning - scale*g%dcos(0)/2*bending - radial) - (colat + scale*g%dth(0)*g%per_dlon*lon)
  end function advection_colat

  pure real(dp) function advection_lon(m, g, u, v, w, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, value :: i, j, k
    real(dp) :: scale, upward, west, east, radial, colat, lon, curvature

    scale = -0.25_dp*g%per_rc*g%per_sc*g%per_dth
    upward = scale*g%dcos(0)*g%per_ra(0)
    west = w(i - 1, j, k) + w(i, j, k)
    east = w(i, j, k) + w(i + 1, j, k)
    radial = upward*g%rf(0)**2*w(i, j, k + 1)*(u(i, j, k) + u(i + 1, j, k)) &
             - upward*g%rf(-1)**2*w(i, j, k - 1)*(u(i, j, k - 1) + u(i + 1, j, k - 1))
    colat = scale*g%sf(0)*w(i, j + 1, k)*(v(i, j, k) + v(i + 1, j, k)) &
            - scale*g%sf(-1)*w(i, j - 1, k)*(v(i, j - 1, k) + v(i + 1, j - 1, k))
    lon = east*w(i + 1, j, k) - west*w(i - 1, j, k)
    curvature = west*off_axis(m, g, u, v, i, j, k) + east*off_axis(m, g, u, v, i + 1, j, k)
    tendency = (radial + scale*g%dcos(0)/2*curvature) + (colat + scale*g%dth(0)*g%per_dlon*lon)
  end function advection_lon

  !> The speed away from the axis at the centre of a cell, times 2/sin(colat).
  pure real(dp) function off_axis(m, g, u, v, i, j, k)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v
    integer, value :: i, j, k

    off_axis = (u(i, j, k - 1) + u(i, j, k)) + g%cc*g%per_sc*(v(i, j - 1, k) + v(i, j, k))
  end function off_axis

  !> Written in differences of c, so that a uniform scalar stays uniform.
  pure real(dp) function advection_scalar(m, g, u, v, w, c, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w, c
    integer, value :: i, j, k
    real(dp) :: scale, sideways, here, radial, colat, lon

    scale = -0.5_dp*g%per_rv
    sideways = scale*g%ra(0)*g%per_dcos
    here = c(i, j, k)
    radial = scale*g%rf(0)**2*u(i, j, k)*(c(i, j, k + 1) - here) - scale*g%rf(-1)**2*u(i, j, k - 1)*(c(i, j, k - 1) - here)
    colat = sideways*g%sf(0)*v(i, j, k)*(c(i, j + 1, k) - here) - sideways*g%sf(-1)*v(i, j - 1, k)*(c(i, j - 1, k) - here)
    lon = w(i, j, k)*(c(i + 1, j, k) - here) - w(i - 1, j, k)*(c(i - 1, j, k) - here)
    tendency = radial + (colat + sideways*g%dth(0)*g%per_dlon*lon)
  end function advection_scalar
end module sph_advection
