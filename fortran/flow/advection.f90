!> The advective tendency, -u.grad, of each field on rings j0..j1 of layer k.
!>
!> Each field has its own control volume. Across each of its faces goes the mean of two volume fluxes times
!> the mean of two values; as the fluxes sum to zero, only the neighbour's half of that mean remains.
!> Curvature terms are formed at cell centres and shared between faces, so they do no work.
module sph_advection
  use sph_kinds, only: dp
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: advect_radial, advect_colat, advect_lon, advect_scalar

contains

  pure subroutine advect_radial(m, k, j0, j1, u, v, w, out)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: per_mass, lo, hi, up, mid, down, north, south, east, radial, colat, lon, curvature
    integer :: i, j

    per_mass = 0.25_dp/(m%rf(k)**2*m%drc(k))
    lo = per_mass*m%ra(k)
    hi = per_mass*m%ra(k + 1)
    up = per_mass*m%rf(k + 1)**2
    mid = per_mass*m%rf(k)**2
    down = per_mass*m%rf(k - 1)**2
    do j = j0, j1
      north = m%sf(j - 1)/m%dcos(j)
      south = m%sf(j)/m%dcos(j)
      east = m%dth(j)/(m%dcos(j)*m%dlon)
      !$omp simd
      do i = 1, m%nl
        radial = (mid*u(i, j, k) + up*u(i, j, k + 1))*u(i, j, k + 1) - (mid*u(i, j, k) + down*u(i, j, k - 1))*u(i, j, k - 1)
        colat = south*(lo*v(i, j, k) + hi*v(i, j, k + 1))*u(i, j + 1, k) &
                - north*(lo*v(i, j - 1, k) + hi*v(i, j - 1, k + 1))*u(i, j - 1, k)
        lon = (lo*w(i, j, k) + hi*w(i, j, k + 1))*u(i + 1, j, k) - (lo*w(i - 1, j, k) + hi*w(i - 1, j, k + 1))*u(i - 1, j, k)
        curvature = lo*((v(i, j - 1, k) + v(i, j, k))**2 + (w(i - 1, j, k) + w(i, j, k))**2) &
                    + hi*((v(i, j - 1, k + 1) + v(i, j, k + 1))**2 + (w(i - 1, j, k + 1) + w(i, j, k + 1))**2)
        out(i, j) = 0.5_dp*curvature - radial - colat - east*lon
      end do
    end do
  end subroutine advect_radial

  pure subroutine advect_colat(m, k, j0, j1, u, v, w, out)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: per_mass, up, down, area_n, area_s, north, mid, south, east_n, east_s, cot_n, cot_s
    real(dp) :: radial, colat, lon, curvature
    integer :: i, j

    up = m%rf(k)**2/m%ra(k)
    down = m%rf(k - 1)**2/m%ra(k)
    do j = j0, j1
      per_mass = 0.25_dp/(m%rc(k)*m%sf(j)*m%dthc(j))
      area_n = per_mass*m%dcos(j)
      area_s = per_mass*m%dcos(j + 1)
      north = per_mass*m%sf(j - 1)
      mid = per_mass*m%sf(j)
      south = per_mass*m%sf(j + 1)
      east_n = per_mass*m%dth(j)/m%dlon
      east_s = per_mass*m%dth(j + 1)/m%dlon
      cot_n = per_mass*m%dsin(j)
      cot_s = per_mass*m%dsin(j + 1)
      !$omp simd
      do i = 1, m%nl
        radial = up*(area_n*u(i, j, k) + area_s*u(i, j + 1, k))*v(i, j, k + 1) &
                 - down*(area_n*u(i, j, k - 1) + area_s*u(i, j + 1, k - 1))*v(i, j, k - 1)
        colat = (mid*v(i, j, k) + south*v(i, j + 1, k))*v(i, j + 1, k) &
                - (mid*v(i, j, k) + north*v(i, j - 1, k))*v(i, j - 1, k)
        lon = (east_n*w(i, j, k) + east_s*w(i, j + 1, k))*v(i + 1, j, k) &
              - (east_n*w(i - 1, j, k) + east_s*w(i - 1, j + 1, k))*v(i - 1, j, k)
        curvature = cot_n*(w(i - 1, j, k) + w(i, j, k))**2 + cot_s*(w(i - 1, j + 1, k) + w(i, j + 1, k))**2 &
                    - area_n*(u(i, j, k - 1) + u(i, j, k))*(v(i, j - 1, k) + v(i, j, k)) &
                    - area_s*(u(i, j + 1, k - 1) + u(i, j + 1, k))*(v(i, j, k) + v(i, j + 1, k))
        out(i, j) = 0.5_dp*curvature - radial - colat - lon
      end do
    end do
  end subroutine advect_colat

  pure subroutine advect_lon(m, k, j0, j1, u, v, w, out)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: per_mass, up, down, north, south, east, area, cot, west_w, east_w, radial, colat, lon, curvature
    integer :: i, j

    do j = j0, j1
      per_mass = 0.25_dp/(m%rc(k)*m%sc(j)*m%dth(j))
      area = per_mass*m%dcos(j)
      cot = per_mass*m%dsin(j)
      up = area*(m%rf(k)**2/m%ra(k))
      down = area*(m%rf(k - 1)**2/m%ra(k))
      north = per_mass*m%sf(j - 1)
      south = per_mass*m%sf(j)
      east = per_mass*m%dth(j)/m%dlon
      !$omp simd
      do i = 1, m%nl
        west_w = w(i - 1, j, k) + w(i, j, k)
        east_w = w(i, j, k) + w(i + 1, j, k)
        radial = up*(u(i, j, k) + u(i + 1, j, k))*w(i, j, k + 1) - down*(u(i, j, k - 1) + u(i + 1, j, k - 1))*w(i, j, k - 1)
        colat = south*(v(i, j, k) + v(i + 1, j, k))*w(i, j + 1, k) &
                - north*(v(i, j - 1, k) + v(i + 1, j - 1, k))*w(i, j - 1, k)
        lon = east_w*w(i + 1, j, k) - west_w*w(i - 1, j, k)
        curvature = west_w*(area*(u(i, j, k - 1) + u(i, j, k)) + cot*(v(i, j - 1, k) + v(i, j, k))) &
                    + east_w*(area*(u(i + 1, j, k - 1) + u(i + 1, j, k)) + cot*(v(i + 1, j - 1, k) + v(i + 1, j, k)))
        out(i, j) = -0.5_dp*curvature - radial - colat - east*lon
      end do
    end do
  end subroutine advect_lon

  !> Written in differences of c, so that a uniform scalar stays exactly uniform.
  pure subroutine advect_scalar(m, k, j0, j1, u, v, w, c, out)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w, c
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: up, down, side, north, south, east, here
    integer :: i, j

    up = 0.5_dp*m%rf(k)**2/m%rv(k)
    down = 0.5_dp*m%rf(k - 1)**2/m%rv(k)
    do j = j0, j1
      side = 0.5_dp*m%ra(k)/(m%rv(k)*m%dcos(j))
      north = side*m%sf(j - 1)
      south = side*m%sf(j)
      east = side*m%dth(j)/m%dlon
      !$omp simd
      do i = 1, m%nl
        here = c(i, j, k)
        out(i, j) = up*u(i, j, k)*(here - c(i, j, k + 1)) + down*u(i, j, k - 1)*(c(i, j, k - 1) - here) &
                    + south*v(i, j, k)*(here - c(i, j + 1, k)) + north*v(i, j - 1, k)*(c(i, j - 1, k) - here) &
                    + east*(w(i, j, k)*(here - c(i + 1, j, k)) + w(i - 1, j, k)*(c(i - 1, j, k) - here))
      end do
    end do
  end subroutine advect_scalar
end module sph_advection
