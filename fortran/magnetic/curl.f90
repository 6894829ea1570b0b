!> The field on one surface, as the curl of its potentials; and its own radial curl.
!>
!> The poloidal potential lies on radial faces and the toroidal one on the corners of a layer. The components of the field lie
!> where those of the velocity do. Every ring that is read or written has its ghosts.
module sph_magnetic_curl
  use sph_kinds, only: wp
  use sph_magnetic_metrics, only: magnetic_metrics
  implicit none
  private
  public :: radial_field, rescaled_field, tangential_field, radial_curl, wrap, join_pole

contains

  pure subroutine wrap(n, ring)
    integer, value :: n
    real(wp), intent(inout) :: ring(0:n + 1)

    ring(0) = ring(n)
    ring(n + 1) = ring(1)
  end subroutine wrap

  !> The corners round a pole are one point, which takes their mean.
  pure subroutine join_pole(g, j, ring)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: j
    real(wp), intent(inout) :: ring(g%nl)

    if (j == 0 .or. j == g%nc) ring = sum(ring)/g%nl
  end subroutine join_pole

  !> On face k: minus the surface Laplacian of the poloidal potential.
  pure subroutine radial_field(g, k, p, br)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: k
    real(wp), intent(in) :: p(0:g%ld - 1, 0:g%nc + 1)
    real(wp), intent(inout) :: br(0:g%ld - 1, 0:g%nc + 1)
    real(wp) :: scale, north, south, round
    integer :: i, j

    do j = 1, g%nc
      scale = g%per_rf(k)**2*g%per_dcos(j)
      north = scale*g%sf(j - 1)*g%per_dthc(j - 1)
      south = scale*g%sf(j)*g%per_dthc(j)
      round = scale*g%dth(j)*g%per_sc(j)*g%per_dlon**2
      !$omp simd
      do i = 1, g%nl
        br(i, j) = north*(p(i, j) - p(i, j - 1)) + south*(p(i, j) - p(i, j + 1)) &
                   + round*((p(i, j) - p(i - 1, j)) + (p(i, j) - p(i + 1, j)))
      end do
      call wrap(g%nl, br(:, j))
    end do
  end subroutine radial_field

  !> The same from the flux through a unit of solid angle, in place.
  pure subroutine rescaled_field(g, k, br)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: k
    real(wp), intent(inout) :: br(0:g%ld - 1, 0:g%nc + 1)

    br(:, 1:g%nc) = g%per_rf(k)**2*br(:, 1:g%nc)
  end subroutine rescaled_field

  !> In layer k, across which the poloidal potential rises from `under` to `over`. The poles of bt are left alone.
  pure subroutine tangential_field(g, k, under, over, t, bt, bl)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: k
    real(wp), intent(in), dimension(0:g%ld - 1, 0:g%nc + 1) :: under, over, t
    real(wp), intent(inout), dimension(0:g%ld - 1, 0:g%nc + 1) :: bt, bl
    real(wp) :: poloidal, toroidal
    integer :: i, j

    do j = 1, g%nc
      poloidal = g%per_rc(k)*g%per_dr(k)*g%per_sc(j)*g%per_dlon
      toroidal = g%per_rc(k)*g%per_dth(j)
      !$omp simd
      do i = 1, g%nl
        bl(i, j) = poloidal*((over(i + 1, j) - under(i + 1, j)) - (over(i, j) - under(i, j))) - toroidal*(t(i, j) - t(i, j - 1))
      end do
      call wrap(g%nl, bl(:, j))
      if (j == g%nc) exit
      poloidal = g%per_rc(k)*g%per_dr(k)*g%per_dthc(j)
      toroidal = g%per_rc(k)*g%per_sf(j)*g%per_dlon
      !$omp simd
      do i = 1, g%nl
        bt(i, j) = poloidal*((over(i, j + 1) - under(i, j + 1)) - (over(i, j) - under(i, j))) + toroidal*(t(i, j) - t(i - 1, j))
      end do
      call wrap(g%nl, bt(:, j))
    end do
  end subroutine tangential_field

  !> The circulation round the corners of ring j, over their solid angle, times `scale`.
  pure subroutine radial_curl(g, j, scale, bt, bl, curl)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: j
    real(wp), value :: scale
    real(wp), intent(in), dimension(0:g%ld - 1, 0:g%nc + 1) :: bt, bl
    real(wp), intent(out) :: curl(g%nl)
    real(wp) :: north, south, round
    integer :: i

    north = scale*g%per_dcosc(j)*g%sc(j)
    south = scale*g%per_dcosc(j)*g%sc(j + 1)
    round = merge(scale*g%per_dcosc(j)*g%dthc(j)*g%per_dlon, 0.0_wp, g%sf(j) > 0)
    !$omp simd
    do i = 1, g%nl
      curl(i) = south*bl(i, j + 1) - north*bl(i, j) - round*(bt(i + 1, j) - bt(i, j))
    end do
    call join_pole(g, j, curl)
  end subroutine radial_curl
end module sph_magnetic_curl
