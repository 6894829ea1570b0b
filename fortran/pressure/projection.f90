!> The divergence, and its removal. It is minus the adjoint of the gradient, so a projection is exact and orthogonal.
module sph_projection
  use sph_cache, only: line, prefetch
  use sph_cell_faces, only: cell_faces, faces_of
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_mirror, only: wrap_ring
  use sph_pressure_gradient, only: weigh_gradient
  implicit none
  private
  public :: outflow_run, net_outflow, project_ring

contains

  !> The volume that leaves a cell through those faces in unit time, given the velocity on each.
  elemental real(wp) function cell_outflow(c, down, up, north, south, west, east) result(outflow)
    type(cell_faces), intent(in) :: c
    real(wp), value :: down, up, north, south, west, east

    outflow = (c%up*up - c%down*down) + (c%south*south - c%north*north) + c%lon*(east - west)
  end function cell_outflow

  !> Of n cells in a row. w starts one face early.
  pure subroutine outflow_run(n, c, u_below, u, v_north, v, w, out)
    integer, value :: n
    type(cell_faces), intent(in) :: c
    real(wp), intent(in) :: u_below(n), u(n), v_north(n), v(n), w(0:n)
    real(wp), intent(out) :: out(n)
    integer :: i

    !$omp simd
    do i = 1, n
      out(i) = cell_outflow(c, u_below(i), u(i), v_north(i), v(i), w(i - 1), w(i))
    end do
  end subroutine outflow_run

  !> Of every cell of layer k, per radian of longitude.
  pure subroutine net_outflow(m, k, u_below, u, v, w, out)
    type(mesh_type), intent(in) :: m
    integer, value :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: u_below, u, v, w
    real(wp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    integer :: j

    do j = 1, m%nc
      call outflow_run(m%nl, faces_of(m, 1.0_dp, j, k), u_below(1, j), u(1, j), v(1, j - 1), v(1, j), w(0, j), out(1, j))
    end do
  end subroutine net_outflow

  !> Subtracts the gradient of the potential from the velocity on the upper, the northern and both longitudinal faces of ring
  !> (j, k), and updates its pressure by rate * potential - viscous * (the divergence removed). It prefetches the layer below.
  pure subroutine project_ring(m, j, k, rate, viscous, north, potential, above, u_below, u, v_north, v, w, p)
    type(mesh_type), intent(in) :: m
    integer, value :: j, k
    real(wp), value :: rate
    real(dp), value :: viscous
    real(wp), intent(in), dimension(0:m%ld - 1) :: north, potential, above, u_below, v
    real(wp), intent(inout), dimension(0:m%ld - 1) :: u, v_north, w, p
    type(cell_faces) :: c
    real(wp) :: weights(3)
    integer :: first, i, down

    c = faces_of(m, viscous*m%per_rv(k)*m%per_dcos(j), j, k)
    weights = [weigh_gradient(m, along_r, j, k), weigh_gradient(m, along_colat, j - 1, k), weigh_gradient(m, along_lon, j, k)]
    down = -m%ld*(m%nc + 2)
    do first = 0, m%nl - line, line
      call prefetch(u_below(first + 1), down)
      call prefetch(v(first + 1), down)
      call prefetch(p(first + 1), down)
      call project_run(m, c, weights, rate, first, line, north, potential, above, u_below, u, v_north, v, w, p)
    end do
    call project_run(m, c, weights, rate, first, m%nl - first, north, potential, above, u_below, u, v_north, v, w, p)
    do first = 0, m%nl - line, line
      call prefetch(w(first + 1), down)
      !$omp simd
      do i = first + 1, first + line
        w(i) = w(i) - weights(3)*(potential(i + 1) - potential(i))
      end do
    end do
    do i = first + 1, m%nl
      w(i) = w(i) - weights(3)*(potential(i + 1) - potential(i))
    end do
    w(0) = w(0) - weights(3)*(potential(1) - potential(0))
    call wrap_ring(m, u)
    call wrap_ring(m, v_north)
    call wrap_ring(m, w)
    call wrap_ring(m, p)
  end subroutine project_ring

  !> The n cells that come after `first`. The divergence needs u_lon uncorrected on both sides, so that waits.
  pure subroutine project_run(m, c, weights, rate, first, n, north, potential, above, u_below, u, v_north, v, w, p)
    type(mesh_type), intent(in) :: m
    type(cell_faces), intent(in) :: c
    real(wp), intent(in) :: weights(3), rate
    integer, value :: first, n
    real(wp), intent(in), dimension(0:m%ld - 1) :: north, potential, above, u_below, v, w
    real(wp), intent(inout), dimension(0:m%ld - 1) :: u, v_north, p
    real(wp) :: removed
    integer :: i

    !$omp simd
    do i = first + 1, first + n
      removed = cell_outflow(c, u_below(i), u(i), v_north(i), v(i), w(i - 1), w(i))
      p(i) = p(i) + (rate*potential(i) - removed)
      u(i) = u(i) - weights(1)*(above(i) - potential(i))
      v_north(i) = v_north(i) - weights(2)*(potential(i) - north(i))
    end do
  end subroutine project_run
end module sph_projection
