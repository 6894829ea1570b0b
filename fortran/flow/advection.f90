!> The advective tendency, -u.grad, of each field at its point (i, j, k).
!>
!> Each field has its own control volume. Across each of its faces goes the mean of two volume fluxes times
!> the mean of two values; as the fluxes sum to zero, only the neighbour's half of that mean remains.
!> Curvature terms are formed at cell centres and shared between faces, so they do no work.
module sph_advection
  use sph_kinds, only: dp
  use sph_mesh, only: mesh_type
  use sph_ring_metrics, only: ring_metrics
  implicit none
  private
  public :: advection_r, advection_colat, advection_lon, advection_scalar

contains

  pure real(dp) function advection_r(m, g, u, v, w, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, value :: i, j, k
    real(dp) :: lo, hi, here, radial, colat, lon, curvature

    lo = g%ra(0)
    hi = g%ra(1)
    here = g%rf(0)**2*u(i, j, k)
    radial = (here + g%rf(1)**2*u(i, j, k + 1))*u(i, j, k + 1) - (here + g%rf(-1)**2*u(i, j, k - 1))*u(i, j, k - 1)
    colat = g%sf(0)*(lo*v(i, j, k) + hi*v(i, j, k + 1))*u(i, j + 1, k) &
            - g%sf(-1)*(lo*v(i, j - 1, k) + hi*v(i, j - 1, k + 1))*u(i, j - 1, k)
    lon = (lo*w(i, j, k) + hi*w(i, j, k + 1))*u(i + 1, j, k) - (lo*w(i - 1, j, k) + hi*w(i - 1, j, k + 1))*u(i - 1, j, k)
    curvature = lo*((v(i, j - 1, k) + v(i, j, k))**2 + (w(i - 1, j, k) + w(i, j, k))**2) &
                + hi*((v(i, j - 1, k + 1) + v(i, j, k + 1))**2 + (w(i - 1, j, k + 1) + w(i, j, k + 1))**2)
    tendency = (0.25_dp/(g%rf(0)**2*g%drc))*(curvature/2 - radial - (1/g%dcos(0))*(colat + (g%dth(0)/g%dlon)*lon))
  end function advection_r

  pure real(dp) function advection_colat(m, g, u, v, w, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, value :: i, j, k
    real(dp) :: north, south, here, radial, colat, lon, curvature

    north = g%dcos(0)
    south = g%dcos(1)
    here = g%sf(0)*v(i, j, k)
    radial = (g%rf(0)**2/g%ra(0))*(north*u(i, j, k) + south*u(i, j + 1, k))*v(i, j, k + 1) &
             - (g%rf(-1)**2/g%ra(0))*(north*u(i, j, k - 1) + south*u(i, j + 1, k - 1))*v(i, j, k - 1)
    colat = (here + g%sf(1)*v(i, j + 1, k))*v(i, j + 1, k) - (here + g%sf(-1)*v(i, j - 1, k))*v(i, j - 1, k)
    lon = (g%dth(0)*w(i, j, k) + g%dth(1)*w(i, j + 1, k))*v(i + 1, j, k) &
          - (g%dth(0)*w(i - 1, j, k) + g%dth(1)*w(i - 1, j + 1, k))*v(i - 1, j, k)
    curvature = g%dsin(0)*(w(i - 1, j, k) + w(i, j, k))**2 + g%dsin(1)*(w(i - 1, j + 1, k) + w(i, j + 1, k))**2 &
                - north*(u(i, j, k - 1) + u(i, j, k))*(v(i, j - 1, k) + v(i, j, k)) &
                - south*(u(i, j + 1, k - 1) + u(i, j + 1, k))*(v(i, j, k) + v(i, j + 1, k))
    tendency = (0.25_dp/(g%rc*g%sf(0)*g%dthc))*(curvature/2 - radial - colat - (1/g%dlon)*lon)
  end function advection_colat

  pure real(dp) function advection_lon(m, g, u, v, w, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, value :: i, j, k
    real(dp) :: west, east, radial, colat, lon, curvature

    west = w(i - 1, j, k) + w(i, j, k)
    east = w(i, j, k) + w(i + 1, j, k)
    radial = (g%rf(0)**2/g%ra(0))*(u(i, j, k) + u(i + 1, j, k))*w(i, j, k + 1) &
             - (g%rf(-1)**2/g%ra(0))*(u(i, j, k - 1) + u(i + 1, j, k - 1))*w(i, j, k - 1)
    colat = g%sf(0)*(v(i, j, k) + v(i + 1, j, k))*w(i, j + 1, k) &
            - g%sf(-1)*(v(i, j - 1, k) + v(i + 1, j - 1, k))*w(i, j - 1, k)
    lon = east*w(i + 1, j, k) - west*w(i - 1, j, k)
    curvature = g%dcos(0)*(west*(u(i, j, k - 1) + u(i, j, k)) + east*(u(i + 1, j, k - 1) + u(i + 1, j, k))) &
                + g%dsin(0)*(west*(v(i, j - 1, k) + v(i, j, k)) + east*(v(i + 1, j - 1, k) + v(i + 1, j, k)))
    tendency = (-0.25_dp/(g%rc*g%sc*g%dth(0)))*(curvature/2 + g%dcos(0)*radial + colat + (g%dth(0)/g%dlon)*lon)
  end function advection_lon

  !> Written in differences of c, so that a uniform scalar stays uniform.
  pure real(dp) function advection_scalar(m, g, u, v, w, c, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w, c
    integer, value :: i, j, k
    real(dp) :: here, radial, colat, lon

    here = c(i, j, k)
    radial = g%rf(0)**2*u(i, j, k)*(c(i, j, k + 1) - here) + g%rf(-1)**2*u(i, j, k - 1)*(here - c(i, j, k - 1))
    colat = g%sf(0)*v(i, j, k)*(c(i, j + 1, k) - here) + g%sf(-1)*v(i, j - 1, k)*(here - c(i, j - 1, k))
    lon = w(i, j, k)*(c(i + 1, j, k) - here) + w(i - 1, j, k)*(here - c(i - 1, j, k))
    tendency = (-0.5_dp/g%rv)*(radial + (g%ra(0)/g%dcos(0))*(colat + (g%dth(0)/g%dlon)*lon))
  end function advection_scalar
end module sph_advection
