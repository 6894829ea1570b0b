!> The Coriolis force, and rigid rotations: the force of a changing spin is one.
!>
!> Each pair of faces of a cell exchanges momentum with one weight, used both ways, so the Coriolis force
!> does no work. The weights go with the volume fluxes, which vanish at the centre and on the poles.
module sph_rotation
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, mesh_type
  implicit none
  private
  public :: spin_type, set_spin, coriolis_radial, coriolis_colat, coriolis_lon, add_rigid_rotation

  !> An angular velocity. Its spherical components are (axial cos + outward sin, outward cos - axial sin, eastward).
  type :: spin_type
    logical :: active = .false.
    real(wp) :: axial = 0
    real(wp), allocatable :: outward(:), eastward(:)  ! at the longitudes of centres
  end type spin_type

contains

  pure subroutine set_spin(m, cartesian, spin)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: cartesian(3)
    type(spin_type), intent(inout) :: spin

    if (.not. allocated(spin%outward)) allocate (spin%outward(0:m%nl + 1), spin%eastward(0:m%nl + 1))
    spin%active = any(abs(cartesian) > 0)
    spin%axial = real(cartesian(3), wp)
    spin%outward(:) = real(cartesian(1)*m%cos_lc + cartesian(2)*m%sin_lc, wp)
    spin%eastward(:) = real(cartesian(2)*m%cos_lc - cartesian(1)*m%sin_lc, wp)
  end subroutine set_spin

  !> 2 (spin_lon u_colat - spin_colat u_lon)
  pure subroutine coriolis_radial(m, spin, k, j0, j1, v, w, out)
    type(mesh_type), intent(in) :: m
    type(spin_type), intent(in) :: spin
    integer, intent(in) :: k, j0, j1
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: v, w
    real(wp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    real(wp) :: lo, hi, north, south, tilt, axial
    integer :: i, j

    lo = real(0.5_dp*m%ra(k)/(m%rf(k)*m%drc(k)), wp)
    hi = real(0.5_dp*m%ra(k + 1)/(m%rf(k)*m%drc(k)), wp)
    do j = j0, j1
      north = real(m%sf(j - 1)*m%dth(j)/m%dcos(j), wp)
      south = real(m%sf(j)*m%dth(j)/m%dcos(j), wp)
      tilt = real(m%cc(j)*m%sc(j)*m%dth(j)/m%dcos(j), wp)
      axial = spin%axial*real(m%sc(j)**2*m%dth(j)/m%dcos(j), wp)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + spin%eastward(i)*(lo*(north*v(i, j - 1, k) + south*v(i, j, k)) &
                                                  + hi*(north*v(i, j - 1, k + 1) + south*v(i, j, k + 1))) &
                    - (tilt*spin%outward(i) - axial) &
                    *(lo*(w(i - 1, j, k) + w(i, j, k)) + hi*(w(i - 1, j, k + 1) + w(i, j, k + 1)))
      end do
    end do
  end subroutine coriolis_radial

  !> 2 (spin_r u_lon - spin_lon u_r)
  pure subroutine coriolis_colat(m, spin, k, j0, j1, u, w, out)
    type(mesh_type), intent(in) :: m
    type(spin_type), intent(in) :: spin
    integer, intent(in) :: k, j0, j1
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, w
    real(wp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    real(wp) :: down, up, north, south, axial_n, axial_s, tilt_n, tilt_s
    integer :: i, j

    down = real(m%rf(k - 1)/m%rc(k), wp)
    up = real(m%rf(k)/m%rc(k), wp)
    do j = j0, j1
      north = real(0.5_dp*m%dth(j)/m%dthc(j), wp)
      south = real(0.5_dp*m%dth(j + 1)/m%dthc(j), wp)
      axial_n = north*spin%axial*real(m%cc(j), wp)
      axial_s = south*spin%axial*real(m%cc(j + 1), wp)
      tilt_n = north*real(m%sc(j), wp)
      tilt_s = south*real(m%sc(j + 1), wp)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + (axial_n + tilt_n*spin%outward(i))*(w(i - 1, j, k) + w(i, j, k)) &
                    + (axial_s + tilt_s*spin%outward(i))*(w(i - 1, j + 1, k) + w(i, j + 1, k)) &
                    - spin%eastward(i)*(down*(north*u(i, j, k - 1) + south*u(i, j + 1, k - 1)) &
                                        + up*(north*u(i, j, k) + south*u(i, j + 1, k)))
      end do
    end do
  end subroutine coriolis_colat

  !> 2 (spin_colat u_r - spin_r u_colat)
  pure subroutine coriolis_lon(m, spin, k, j0, j1, u, v, out)
    type(mesh_type), intent(in) :: m
    type(spin_type), intent(in) :: spin
    integer, intent(in) :: k, j0, j1
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v
    real(wp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    real(wp) :: down, up, north, south, s, c, z
    integer :: i, j

    down = real(0.5_dp*m%rf(k - 1)/m%rc(k), wp)
    up = real(0.5_dp*m%rf(k)/m%rc(k), wp)
    z = spin%axial
    do j = j0, j1
      s = real(m%sc(j), wp)
      c = real(m%cc(j), wp)
      north = real(0.5_dp*m%sf(j - 1)/m%sc(j), wp)
      south = real(0.5_dp*m%sf(j)/m%sc(j), wp)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + (c*spin%outward(i) - s*z)*(down*u(i, j, k - 1) + up*u(i, j, k)) &
                    + (c*spin%outward(i + 1) - s*z)*(down*u(i + 1, j, k - 1) + up*u(i + 1, j, k)) &
                    - (s*spin%outward(i) + c*z)*(north*v(i, j - 1, k) + south*v(i, j, k)) &
                    - (s*spin%outward(i + 1) + c*z)*(north*v(i + 1, j - 1, k) + south*v(i + 1, j, k))
      end do
    end do
  end subroutine coriolis_lon

  !> Adds one component of spin x position, averaged so that its discrete divergence is zero.
  pure subroutine add_rigid_rotation(m, spin, field, k, j0, j1, out)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: spin(3)
    integer, intent(in) :: field, k, j0, j1
    real(wp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    integer :: j

    associate (n => m%nl)
      do j = j0, j1
        if (field == along_colat) then
          out(1:n, j) = out(1:n, j) + real(m%rc(k)*(2*sin(m%dlon/2)/m%dlon)*(spin(2)*m%cos_lc(1:n) - spin(1)*m%sin_lc(1:n)), wp)
        else if (field == along_lon) then
          out(1:n, j) = out(1:n, j) + real(m%rc(k)*(m%sc(j)*spin(3) &
                                                    - (m%dsin(j)/m%dth(j))*(spin(1)*m%cos_lf(1:n) + spin(2)*m%sin_lf(1:n))), wp)
        end if
      end do
    end associate
  end subroutine add_rigid_rotation
end module sph_rotation
