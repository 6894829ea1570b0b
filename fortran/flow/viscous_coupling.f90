!> The explicit viscous terms: those that tie one velocity component to the others, or to a mirror point.
!> They average velocities, not fluxes: averaged fluxes do not converge next to the axis.
module sph_viscous_coupling
  use sph_kinds, only: dp
  use sph_mesh, only: along_colat, along_r, mesh_type, singular_end
  implicit none
  private
  public :: couple_radial, couple_colat, couple_lon

contains

  !> -2/r^2 times the surface divergence.
  pure subroutine couple_radial(m, viscosity, k, j0, j1, u, v, w, out)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: viscosity
    integer, intent(in) :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: scale, north, south, east
    integer :: i, j

    do j = j0, j1
      scale = viscosity/(m%rf(k)**2*m%dcos(j))
      north = scale*m%sf(j - 1)
      south = scale*m%sf(j)
      east = scale*m%dth(j)/m%dlon
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) - south*(v(i, j, k) + v(i, j, k + 1)) + north*(v(i, j - 1, k) + v(i, j - 1, k + 1)) &
                    - east*(w(i, j, k) + w(i, j, k + 1) - w(i - 1, j, k) - w(i - 1, j, k + 1))
      end do
    end do
    if (k == 1 .and. m%ends(1, along_r) == singular_end) then
      scale = viscosity*m%rc(1)**2/(m%dr(1)*m%rf(1)**2*m%drc(1))
      out(1:m%nl, j0:j1) = out(1:m%nl, j0:j1) + scale*u(1:m%nl, j0:j1, 0)
    end if
  end subroutine couple_radial

  !> 2/r^2 (d u_r/d colat - cos/sin^2 d u_lon/d lon)
  pure subroutine couple_colat(m, viscosity, k, j0, j1, u, v, w, out)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: viscosity
    integer, intent(in) :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: scale, south, east
    integer :: i, j

    scale = viscosity/m%rc(k)**2
    do j = j0, j1
      south = scale/m%dthc(j)
      east = scale*m%cf(j)/(m%sf(j)**2*m%dlon)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + south*(u(i, j + 1, k - 1) + u(i, j + 1, k) - u(i, j, k - 1) - u(i, j, k)) &
                    - east*(w(i, j, k) + w(i, j + 1, k) - w(i - 1, j, k) - w(i - 1, j + 1, k))
      end do
      if (j == 1 .and. m%ends(1, along_colat) == singular_end) then
        out(1:m%nl, j) = out(1:m%nl, j) + south*m%sc(j)/(m%dth(j)*m%sf(j))*v(1:m%nl, j - 1, k)
      end if
      if (j == m%nc - 1 .and. m%ends(2, along_colat) == singular_end) then
        out(1:m%nl, j) = out(1:m%nl, j) + south*m%sc(j + 1)/(m%dth(j + 1)*m%sf(j))*v(1:m%nl, j + 1, k)
      end if
    end do
  end subroutine couple_colat

  !> 2/(r^2 sin) d/d lon of (u_r + cot u_colat)
  pure subroutine couple_lon(m, viscosity, k, j0, j1, u, v, out)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: viscosity
    integer, intent(in) :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: east, cot_east
    integer :: i, j

    do j = j0, j1
      east = viscosity/(m%rc(k)**2*m%sc(j)*m%dlon)
      cot_east = east*m%cc(j)/m%sc(j)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = out(i, j) + east*(u(i + 1, j, k - 1) + u(i + 1, j, k) - u(i, j, k - 1) - u(i, j, k)) &
                    + cot_east*(v(i + 1, j - 1, k) + v(i + 1, j, k) - v(i, j - 1, k) - v(i, j, k))
      end do
    end do
  end subroutine couple_lon
end module sph_viscous_coupling
