!> The Coriolis force, and rigid rotations: the force of a changing spin is one.
!>
!> Each pair of faces of a cell exchanges momentum with one weight, used both ways, so the Coriolis force
!> does no work. The weights go with the volume fluxes, which vanish at the centre and on the poles.
!>
!> u_lon lies half a cell east of the other components. The mean of two neighbours weakens the force on a wave of eight
!> cells by 8%, and that is most of the error of convection columns. So the wide stencil takes six points round the ring.
!> It carries u_lon to the centres and the force on u_lon back to the faces with the same weights: still no work is done.
module sph_rotation
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, mesh_type
  implicit none
  private
  public :: spin_type, set_spin, coriolis_radial, coriolis_colat, coriolis_lon, add_rigid_rotation

  !> Of the nearest pair of points, the next and the third, for twice the value midway.
  real(wp), parameter :: narrow_weights(3) = [1, 0, 0], wide_weights(3) = [150, -25, 3]/128.0_wp

  !> An angular velocity. Its spherical components are (axial cos + outward sin, outward cos - axial sin, eastward).
  type :: spin_type
    logical :: wide = .false.  ! the model's stencil, set once
    logical :: active = .false., tilted = .false.
    real(wp) :: weights(3) = narrow_weights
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
    spin%tilted = any(abs(cartesian(1:2)) > 0)
    spin%weights = merge(wide_weights, narrow_weights, spin%wide .and. m%periodic(along_lon))
    spin%axial = real(cartesian(3), wp)
    spin%outward(:) = real(cartesian(1)*m%cos_lc + cartesian(2)*m%sin_lc, wp)
    spin%eastward(:) = real(cartesian(2)*m%cos_lc - cartesian(1)*m%sin_lc, wp)
  end subroutine set_spin

  !> Continues the points 0..n round the ring. Between side faces the new ones have no weight.
  pure subroutine wrap(n, ring)
    integer, intent(in) :: n
    real(wp), intent(inout) :: ring(-2:n + 2)

    ring(-1) = ring(n - 1)
    ring(-2) = ring(n - 2)
    ring(n + 1) = ring(1)
    ring(n + 2) = ring(2)
  end subroutine wrap

  !> Twice the value midway between the points i - 1 and i.
  pure real(wp) function midway(weights, n, ring, i)
    integer, value :: n, i
    real(wp), intent(in) :: weights(3), ring(-2:n + 2)

    midway = weights(1)*(ring(i - 1) + ring(i)) + weights(2)*(ring(i - 2) + ring(i + 1)) + weights(3)*(ring(i - 3) + ring(i + 2))
  end function midway

  !> 2 (spin_lon u_colat - spin_colat u_lon)
  pure subroutine coriolis_radial(m, spin, k, j0, j1, v, w, out)
    type(mesh_type), intent(in) :: m
    type(spin_type), intent(in) :: spin
    integer, intent(in) :: k, j0, j1
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: v, w
    real(wp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    real(wp) :: lo, hi, north, south, tilt, axial, weights(3), ring(-2:m%nl + 2)
    integer :: i, j

    weights = spin%weights
    lo = real(0.5_dp*m%ra(k)/(m%rf(k)*m%drc(k)), wp)
    hi = real(0.5_dp*m%ra(k + 1)/(m%rf(k)*m%drc(k)), wp)
    do j = j0, j1
      tilt = real(m%cc(j)*m%sc(j)*m%dth(j)*m%per_dcos(j), wp)
      axial = spin%axial*real(m%sc(j)**2*m%dth(j)*m%per_dcos(j), wp)
      ring(0:m%nl) = lo*w(0:m%nl, j, k) + hi*w(0:m%nl, j, k + 1)
      call wrap(m%nl, ring)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + (axial - tilt*spin%outward(i))*midway(weights, m%nl, ring, i)
      end do
      if (.not. spin%tilted) cycle
      north = real(m%sf(j - 1)*m%dth(j)*m%per_dcos(j), wp)
      south = real(m%sf(j)*m%dth(j)*m%per_dcos(j), wp)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + spin%eastward(i)*(lo*(north*v(i, j - 1, k) + south*v(i, j, k)) &
                                                  + hi*(north*v(i, j - 1, k + 1) + south*v(i, j, k + 1)))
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
    real(wp) :: down, up, north, south, axial_n, axial_s, weights(3), ring(-2:m%nl + 2)
    integer :: i, j

    weights = spin%weights
    down = real(m%rf(k - 1)/m%rc(k), wp)
    up = real(m%rf(k)/m%rc(k), wp)
    do j = j0, j1
      north = real(0.5_dp*m%dth(j)*m%per_dthc(j), wp)
      south = real(0.5_dp*m%dth(j + 1)*m%per_dthc(j), wp)
      axial_n = north*spin%axial*real(m%cc(j), wp)
      axial_s = south*spin%axial*real(m%cc(j + 1), wp)
      ring(0:m%nl) = axial_n*w(0:m%nl, j, k) + axial_s*w(0:m%nl, j + 1, k)
      call wrap(m%nl, ring)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + midway(weights, m%nl, ring, i)
      end do
      if (.not. spin%tilted) cycle
      ring(0:m%nl) = north*real(m%sc(j), wp)*w(0:m%nl, j, k) + south*real(m%sc(j + 1), wp)*w(0:m%nl, j + 1, k)
      call wrap(m%nl, ring)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + spin%outward(i)*midway(weights, m%nl, ring, i) &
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
    real(wp) :: down, up, north, south, s, c, z, weights(3), ring(-2:m%nl + 2)
    integer :: i, j

    weights = spin%weights
    down = real(0.5_dp*m%rf(k - 1)/m%rc(k), wp)
    up = real(0.5_dp*m%rf(k)/m%rc(k), wp)
    z = spin%axial
    do j = j0, j1
      s = real(m%sc(j), wp)
      c = real(m%cc(j), wp)
      north = real(0.5_dp*m%sf(j - 1)*m%per_sc(j), wp)
      south = real(0.5_dp*m%sf(j)*m%per_sc(j), wp)
      !$omp simd
      do i = 1, m%nl + 1
        ring(i - 1) = (c*spin%outward(i) - s*z)*(down*u(i, j, k - 1) + up*u(i, j, k)) &
                      - (s*spin%outward(i) + c*z)*(north*v(i, j - 1, k) + south*v(i, j, k))
      end do
      call wrap(m%nl, ring)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + midway(weights, m%nl, ring, i)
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
