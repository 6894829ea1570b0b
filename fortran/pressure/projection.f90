!> The divergence, and its removal. It is minus the adjoint of the gradient, so a projection is exact and orthogonal.
module sph_projection
  use sph_cache, only: lead, line, prefetch
  use sph_cell_faces, only: cell_faces, faces_of
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_mirror, only: wrap_ring
  use sph_pressure_gradient, only: weigh_gradient
  implicit none
  private
  public :: outflow_run, net_outflow, project_layer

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

  !> Subtracts the gradient of the potential from the velocity of layer k, and updates the pressure by
  !> rate * potential - viscous * (the divergence removed).
  !> That needs the velocity uncorrected, so u_colat and u_lon trail by one ring. It leaves only wrap_edges to do.
  pure subroutine project_layer(m, k, rate, viscous, potential, above, u_below, u, v, w, p)
    type(mesh_type), intent(in) :: m
    integer, value :: k
    real(wp), value :: rate
    real(dp), value :: viscous
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: potential, above, u_below
    real(wp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: u, v, w, p
    type(cell_faces) :: c
    real(wp) :: weights(3)
    integer :: first, j

    do j = 1, m%nc
      c = faces_of(m, viscous*m%per_rv(k)*m%per_dcos(j), j, k)
      weights = [weigh_gradient(m, along_r, j, k), weigh_gradient(m, along_colat, j - 1, k), &
                 merge(weigh_gradient(m, along_lon, j - 1, k), 0.0_wp, j > 1)]
      do first = 0, m%ld - line, line
        call prefetch(u_below(first + 1, j), lead)
        call prefetch(v(first + 1, j), lead)
        call prefetch(w(first + 1, j), lead)
        call prefetch(p(first + 1, j), lead)
        if (first + line <= m%nl) call project_run(m, c, weights, rate, first, line, j, potential, above, u_below, u, v, w, p)
      end do
      call project_run(m, c, weights, rate, line*(m%nl/line), mod(m%nl, line), j, potential, above, u_below, u, v, w, p)
      w(0, j - 1) = w(0, j - 1) - weights(3)*(potential(1, j - 1) - potential(0, j - 1))
      call wrap_ring(m, u(:, j))
      call wrap_ring(m, v(:, j - 1))
      call wrap_ring(m, w(:, j - 1))
      call wrap_ring(m, p(:, j))
    end do
    associate (n => m%nl, j => m%nc)
      v(1:n, j) = v(1:n, j) - weigh_gradient(m, along_colat, j, k)*(potential(1:n, j + 1) - potential(1:n, j))
      w(0:n, j) = w(0:n, j) - weigh_gradient(m, along_lon, j, k)*(potential(1:n + 1, j) - potential(0:n, j))
    end associate
  end subroutine project_layer

  !> The n cells of ring j that come after `first`.
  pure subroutine project_run(m, c, weights, rate, first, n, j, potential, above, u_below, u, v, w, p)
    type(mesh_type), intent(in) :: m
    type(cell_faces), intent(in) :: c
    real(wp), intent(in) :: weights(3), rate
    integer, value :: first, n, j
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: potential, above, u_below
    real(wp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: u, v, w, p
    real(wp) :: removed
    integer :: i

    !$omp simd
    do i = first + 1, first + n
      removed = cell_outflow(c, u_below(i, j), u(i, j), v(i, j - 1), v(i, j), w(i - 1, j), w(i, j))
      p(i, j) = p(i, j) + (rate*potential(i, j) - removed)
      u(i, j) = u(i, j) - weights(1)*(above(i, j) - potential(i, j))
      v(i, j - 1) = v(i, j - 1) - weights(2)*(potential(i, j) - potential(i, j - 1))
      w(i, j - 1) = w(i, j - 1) - weights(3)*(potential(i + 1, j - 1) - potential(i, j - 1))
    end do
  end subroutine project_run
end module sph_projection
