!> The five stresses of a flow without divergence, each times the radius: rr and (colat colat - lon lon) at the centres, and the
!> three shears on edges. `root` is the fourth root of the viscosity, so that the product of four is an edge's geometric mean.
!> Each routine adds its dissipation, per step in longitude, to the ring `heat`.
module sph_stresses
  use sph_chords, only: chord_metrics
  use sph_kinds, only: lanes, wp
  implicit none
  private
  public :: radial_stress, central_stress, radial_shears, lateral_stresses, polar_stress

contains

  !> In layer k, from the radial velocity `below` and `above` it.
  pure subroutine radial_stress(c, k, root, below, above, rr, heat)
    type(chord_metrics), intent(in) :: c
    integer, value :: k
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: root, below, above
    real(wp), intent(inout) :: rr(0:c%ld - 1, 0:c%nc + 1), heat(c%nl)
    real(wp) :: slope, weight, strain
    integer :: i, j

    slope = c%rho(k)/c%dr(k)
    do j = 1, c%nc
      weight = 3*c%dr(k)*c%area(j)
      !$omp simd private(strain)
      do i = 1, c%nl
        strain = slope*(above(i, j) - below(i, j))
        rr(i, j) = root(i, j)**4*strain
        heat(i) = heat(i) + weight*strain*rr(i, j)
      end do
    end do
  end subroutine radial_stress

  !> The same in the first layer of a ball. A uniform flow through the centre makes the orthonormal `patterns`, and no strain.
  pure subroutine central_stress(c, patterns, root, above, rr, heat)
    type(chord_metrics), intent(in) :: c
    real(wp), intent(in) :: patterns(:, :, :)
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: root, above
    real(wp), intent(inout) :: rr(0:c%ld - 1, 0:c%nc + 1), heat(c%nl)
    integer :: j

    associate (n => c%nl)
      rr(1:n, 1:c%nc) = c%rho(1)/c%dr(1)*above(1:n, 1:c%nc)
      call remove_patterns(c, patterns, rr)
      do j = 1, c%nc
        heat = heat + 3*c%dr(1)*c%area(j)*root(1:n, j)**4*rr(1:n, j)**2
        rr(1:n, j) = root(1:n, j)**4*rr(1:n, j)
      end do
      call remove_patterns(c, patterns, rr)
    end associate
  end subroutine central_stress

  pure subroutine remove_patterns(c, patterns, x)
    type(chord_metrics), intent(in) :: c
    real(wp), intent(in) :: patterns(:, :, :)
    real(wp), intent(inout) :: x(0:c%ld - 1, 0:c%nc + 1)
    real(wp) :: amount
    integer :: a, j

    do a = 1, size(patterns, 3)
      amount = 0
      do j = 1, c%nc
        amount = amount + c%area(j)*sum(patterns(:, j, a)*x(1:c%nl, j))
      end do
      x(1:c%nl, 1:c%nc) = x(1:c%nl, 1:c%nc) - amount*patterns(:, :, a)
    end do
  end subroutine remove_patterns

  !> On the edges of face k, times the distance between its layers. Names that end in 0 lie below it, and in 1 above.
  pure subroutine radial_shears(c, k, root0, root1, u, v0, v1, w0, w1, r_colat, r_lon, heat)
    type(chord_metrics), intent(in) :: c
    integer, value :: k
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: root0, root1, u, v0, v1, w0, w1
    real(wp), intent(inout) :: r_colat(0:c%ld - 1, 0:c%nc + 1), r_lon(0:c%ld - 1, 0:c%nc + 1), heat(c%nl)
    real(wp) :: upper, lower, shear, per_gap, per_step, weight_v, weight_w, pair, strain_v, strain_w
    integer :: i, j

    upper = c%rho(k)/c%d(k)
    lower = c%rho(k + 1)/c%d(k)
    shear = c%shear(k)
    do j = 1, c%nc
      per_gap = c%per_gap(j)
      per_step = 1/(c%radius(j)*c%step)
      weight_v = c%sine(j)*c%gap(j)
      weight_w = c%radius(j)*c%height(j)
      !$omp simd private(pair, strain_v, strain_w)
      do i = 1, c%nl
        pair = shear*root0(i, j)*root1(i, j)
        strain_v = upper*v1(i, j) - lower*v0(i, j) + per_gap*(u(i, j + 1) - u(i, j))
        strain_w = upper*w1(i, j) - lower*w0(i, j) + per_step*(u(i + 1, j) - u(i, j))
        r_colat(i, j) = pair*root0(i, j + 1)*root1(i, j + 1)*strain_v
        r_lon(i, j) = pair*root0(i + 1, j)*root1(i + 1, j)*strain_w
        heat(i) = heat(i) + (weight_v*strain_v*r_colat(i, j) + weight_w*strain_w*r_lon(i, j))
      end do
    end do
  end subroutine radial_shears

  !> In layer k, times its thickness. The `tension` of a polar ring is left to polar_stress.
  pure subroutine lateral_stresses(c, k, root, v, w, tension, colat_lon, heat)
    type(chord_metrics), intent(in) :: c
    integer, value :: k
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: root, v, w
    real(wp), intent(inout) :: tension(0:c%ld - 1, 0:c%nc + 1), colat_lon(0:c%ld - 1, 0:c%nc + 1), heat(c%nl)
    real(wp) :: t(3), s(3), dr, area, corner, stretch, skew
    integer :: i, j

    dr = c%dr(k)
    do j = 1, c%nc
      t = tension_weights(c, j)
      if ((j == 1 .and. c%poles(1)) .or. (j == c%nc .and. c%poles(2))) t = 0
      s = [c%radius(j), -c%radius(j + 1), c%gap(j)/c%step]*c%per_corner(j)
      area = c%area(j)
      corner = c%corner(j)
      !$omp simd private(stretch, skew)
      do i = 1, c%nl
        stretch = t(1)*v(i, j) + t(2)*v(i, j - 1) + t(3)*(w(i, j) - w(i - 1, j))
        skew = s(1)*w(i, j + 1) + s(2)*w(i, j) + s(3)*(v(i + 1, j) - v(i, j))
        tension(i, j) = dr*root(i, j)**4*stretch
        colat_lon(i, j) = dr*(root(i, j)*root(i + 1, j))*(root(i, j + 1)*root(i + 1, j + 1))*skew
        heat(i) = heat(i) + (area*stretch*tension(i, j) + corner*skew*colat_lon(i, j))
      end do
    end do
  end subroutine lateral_stresses

  !> Of the velocity on the south face and on the north, and of its difference in longitude.
  pure function tension_weights(c, j) result(weights)
    type(chord_metrics), intent(in) :: c
    integer, intent(in) :: j
    real(wp) :: weights(3)

    weights = [c%sine(j - 1), -c%sine(j), -c%height(j)/c%step]*(1/c%area(j))
  end function tension_weights

  !> The tension of the polar rings. The symmetric `filter` takes out what a uniform flow across the pole would make of it.
  pure subroutine polar_stress(c, k, filter, root, v, w, tension, heat)
    type(chord_metrics), intent(in) :: c
    integer, value :: k
    real(wp), intent(in), contiguous :: filter(:, :)
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: root, v, w
    real(wp), intent(inout) :: tension(0:c%ld - 1, 0:c%nc + 1), heat(c%nl)
    real(wp) :: t(3), raw(size(filter, 1), 2), filtered(size(filter, 1), 2)
    integer :: side, j

    associate (n => c%nl, rings => [1, c%nc])
      do side = 1, 2
        j = rings(side)
        t = merge(tension_weights(c, j), 0.0_wp, c%poles(side))
        raw(:n, side) = t(1)*v(1:n, j) + t(2)*v(1:n, j - 1) + t(3)*(w(1:n, j) - w(0:n - 1, j))
      end do
      call filter_rings(size(filter, 1), n, filter, raw, filtered)
      do side = 1, 2
        raw(:n, side) = c%dr(k)*root(1:n, rings(side))**4*filtered(:n, side)
        heat = heat + c%area(rings(side))*filtered(:n, side)*raw(:n, side)
      end do
      call filter_rings(size(filter, 1), n, filter, raw, filtered)
      do side = 1, 2
        if (c%poles(side)) tension(1:n, rings(side)) = filtered(:n, side)
      end do
    end associate
  end subroutine polar_stress

  !> For two rings a dense product is cheaper than the FFT of a bundle. `rows` is a multiple of `lanes`.
  pure subroutine filter_rings(rows, n, filter, x, y)
    integer, value :: rows, n
    real(wp), intent(in) :: filter(rows, n), x(rows, 2)
    real(wp), intent(out) :: y(rows, 2)
    real(wp) :: north(lanes), south(lanes)
    integer :: first, i, l

    do first = 0, rows - lanes, lanes
      north = 0
      south = 0
      do i = 1, n
        !$omp simd
        do l = 1, lanes
          north(l) = north(l) + filter(first + l, i)*x(i, 1)
          south(l) = south(l) + filter(first + l, i)*x(i, 2)
        end do
      end do
      y(first + 1:first + lanes, 1) = north
      y(first + 1:first + lanes, 2) = south
    end do
  end subroutine filter_rings
end module sph_stresses
