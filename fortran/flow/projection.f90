!> The divergence and the gradient. Each is minus the other's adjoint, so a projection is exact and orthogonal.
module sph_projection
  use sph_kinds, only: dp
  use sph_mesh, only: along_colat, along_r, mesh_type
  implicit none
  private
  public :: net_outflow, subtract_gradient, update_pressure

contains

  !> The volume that leaves each cell of layer k, per unit time and radian of longitude.
  pure subroutine net_outflow(m, k, u_below, u, v, w, out)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: u_below, u, v, w
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: up, down, north, south, east
    integer :: i, j

    do j = 1, m%nc
      up = m%rf(k)**2*m%dcos(j)
      down = m%rf(k - 1)**2*m%dcos(j)
      north = m%ra(k)*m%sf(j - 1)
      south = m%ra(k)*m%sf(j)
      east = m%ra(k)*m%dth(j)/m%dlon
      !$omp simd
      do i = 1, m%nl
        out(i, j) = up*u(i, j) - down*u_below(i, j) + south*v(i, j) - north*v(i, j - 1) + east*(w(i, j) - w(i - 1, j))
      end do
    end do
  end subroutine net_outflow

  !> Subtracts scale times one component of the gradient of p. Only the radial one reads `p_above`.
  pure subroutine subtract_gradient(m, field, scale, k, j0, j1, p, p_above, out)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field, k, j0, j1
    real(dp), intent(in) :: scale
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: p, p_above
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: factor
    integer :: j

    associate (n => m%nl)
      do j = j0, j1
        select case (field)
        case (along_r)
          factor = scale/m%drc(k)
          out(1:n, j) = out(1:n, j) - factor*(p_above(1:n, j) - p(1:n, j))
        case (along_colat)
          factor = scale/(m%rc(k)*m%dthc(j))
          out(1:n, j) = out(1:n, j) - factor*(p(1:n, j + 1) - p(1:n, j))
        case default
          factor = scale/(m%rc(k)*m%sc(j)*m%dlon)
          out(1:n, j) = out(1:n, j) - factor*(p(2:n + 1, j) - p(1:n, j))
        end select
      end do
    end associate
  end subroutine subtract_gradient

  !> p = p + rate * potential - viscous * (the divergence that the potential removes)
  pure subroutine update_pressure(m, k, rate, viscous, potential, outflow, p)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(dp), intent(in) :: rate, viscous
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: potential, outflow
    real(dp), intent(inout) :: p(0:m%ld - 1, 0:m%nc + 1)
    integer :: j

    do j = 1, m%nc
      p(1:m%nl, j) = p(1:m%nl, j) + (rate*potential(1:m%nl, j) - (viscous/(m%rv(k)*m%dcos(j)))*outflow(1:m%nl, j))
    end do
  end subroutine update_pressure
end module sph_projection
