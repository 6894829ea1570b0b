!> The divergence and the gradient. Each is minus the other's adjoint, so a projection is exact and orthogonal.
module sph_projection
  use sph_cache, only: prefetch
  use sph_kinds, only: dp
  use sph_mesh, only: mesh_type
  use sph_ring_metrics, only: metrics_at, ring_metrics
  implicit none
  private
  public :: gradient_r, gradient_colat, gradient_lon, net_outflow, project_layer

contains

  !> A component of the gradient of p, times a factor.
  pure real(dp) function gradient_r(m, g, factor, p, p_above, i, j) result(gradient)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), value :: factor
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: p, p_above
    integer, value :: i, j

    gradient = factor*g%per_drc*(p_above(i, j) - p(i, j))
  end function gradient_r

  pure real(dp) function gradient_colat(m, g, factor, p, i, j) result(gradient)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), value :: factor
    real(dp), intent(in) :: p(0:m%ld - 1, 0:m%nc + 1)
    integer, value :: i, j

    gradient = factor*g%per_rc*g%per_dthc*(p(i, j + 1) - p(i, j))
  end function gradient_colat

  pure real(dp) function gradient_lon(m, g, factor, p, i, j) result(gradient)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), value :: factor
    real(dp), intent(in) :: p(0:m%ld - 1, 0:m%nc + 1)
    integer, value :: i, j

    gradient = factor*g%per_rc*g%per_sc*g%per_dlon*(p(i + 1, j) - p(i, j))
  end function gradient_lon

  !> The volume that leaves a cell, per unit time and radian of longitude.
  pure real(dp) function cell_outflow(m, g, u_below, u, v, w, i, j) result(outflow)
    type(mesh_type), intent(in) :: m
    type(ring_metrics), intent(in) :: g
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: u_below, u, v, w
    integer, value :: i, j

    outflow = g%dcos(0)*(g%rf(0)**2*u(i, j) - g%rf(-1)**2*u_below(i, j)) &
              + g%ra(0)*(g%sf(0)*v(i, j) - g%sf(-1)*v(i, j - 1) + g%dth(0)*g%per_dlon*(w(i, j) - w(i - 1, j)))
  end function cell_outflow

  pure subroutine net_outflow(m, k, u_below, u, v, w, out)
    type(mesh_type), intent(in) :: m
    integer, value :: k
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: u_below, u, v, w
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    type(ring_metrics) :: g
    integer :: i, j

    do j = 1, m%nc
      g = metrics_at(m, j, k)
      !$omp simd
      do i = 1, m%nl
        out(i, j) = cell_outflow(m, g, u_below, u, v, w, i, j)
      end do
    end do
  end subroutine net_outflow

  !> Subtracts the gradient of the potential from the velocity of layer k, and updates the pressure by
  !> rate * potential - viscous * (the divergence removed).
  pure subroutine project_layer(m, k, rate, viscous, potential, above, u_below, u, v, w, p)
    type(mesh_type), intent(in) :: m
    integer, value :: k
    real(dp), value :: rate, viscous
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: potential, above, u_below
    real(dp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: u, v, w, p
    type(ring_metrics) :: g
    real(dp) :: north
    integer :: i, j, ahead

    ahead = 3*m%ld
    ! u_colat trails by one ring, since the divergence of ring j needs it uncorrected.
    do j = 1, m%nc
      g = metrics_at(m, j, k)
      north = g%per_rc*m%per_dthc(j - 1)
      call prefetch(u_below(1, j), ahead, m%nl)
      call prefetch(p(1, j), ahead, m%nl)
      !$omp simd
      do i = 1, m%nl
        p(i, j) = p(i, j) + (rate*potential(i, j) - viscous*g%per_rv*g%per_dcos*cell_outflow(m, g, u_below, u, v, w, i, j))
      end do
      call prefetch(v(1, j), ahead, m%nl)
      call prefetch(w(1, j), ahead, m%nl)
      !$omp simd
      do i = 1, m%nl
        u(i, j) = u(i, j) - gradient_r(m, g, 1.0_dp, potential, above, i, j)
        v(i, j - 1) = v(i, j - 1) - north*(potential(i, j) - potential(i, j - 1))
        w(i, j) = w(i, j) - gradient_lon(m, g, 1.0_dp, potential, i, j)
      end do
      w(0, j) = w(0, j) - gradient_lon(m, g, 1.0_dp, potential, 0, j)
    end do
    do i = 1, m%nl
      v(i, m%nc) = v(i, m%nc) - gradient_colat(m, g, 1.0_dp, potential, i, m%nc)
    end do
  end subroutine project_layer
end module sph_projection
