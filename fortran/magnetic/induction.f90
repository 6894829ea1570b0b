!> The electric field u x b on the edges of the cells, and the sources that its curl gives the two potentials.
!>
!> The sources are r^2 times the radial part of that curl, and r^2 times its radial curl. The field on an edge is the plain
!> mean of its neighbours. The velocity is weighted by its volumes, which makes sph_lorentz the exact adjoint.
module sph_induction
  use sph_kinds, only: wp
  use sph_magnetic_curl, only: join_pole, wrap
  use sph_magnetic_metrics, only: magnetic_metrics
  implicit none
  private
  public :: induce_on_face, induce_in_layer

contains

  !> On radial face k, between the layers 0 and 1: the poloidal source, and at the corners the surface divergence of r E.
  pure subroutine induce_on_face(g, k, u, v0, v1, w0, w1, br, bt0, bt1, bl0, bl1, source, spread)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: k
    real(wp), intent(in), dimension(0:g%ld - 1, 0:g%nc + 1) :: u, v0, v1, w0, w1, br, bt0, bt1, bl0, bl1
    real(wp), intent(inout), dimension(0:g%ld - 1, 0:g%nc + 1) :: source, spread
    ! r E along colatitude in the ring of cells at hand, and along longitude on its southern faces; or the same for the ring before.
    real(wp), dimension(0:g%ld - 1, 0:1) :: et, el
    real(wp) :: below, above, north, south, round
    integer :: i, j, here, before

    below = g%below(k)/2
    above = g%above(k)/2
    et(:, 0) = 0
    el(:, 0) = 0
    do j = 1, g%nc
      here = mod(j, 2)
      before = 1 - here
      round = g%rf(k)*g%dcos(j)*g%per_sc(j)*g%per_dth(j)/4
      !$omp simd
      do i = 1, g%nl
        et(i, here) = (below*w0(i, j) + above*w1(i, j))*(br(i, j) + br(i + 1, j)) &
                      - round*(u(i, j) + u(i + 1, j))*(bl0(i, j) + bl1(i, j))
      end do
      et(0, here) = et(g%nl, here)
      if (j < g%nc) then
        north = g%rf(k)*g%dth(j)*g%per_dthc(j)/4
        south = g%rf(k)*g%dth(j + 1)*g%per_dthc(j)/4
        !$omp simd
        do i = 1, g%nl
          el(i, here) = (north*u(i, j) + south*u(i, j + 1))*(bt0(i, j) + bt1(i, j)) &
                        - (below*v0(i, j) + above*v1(i, j))*(br(i, j) + br(i, j + 1))
        end do
        el(g%nl + 1, here) = el(1, here)
      else
        el(:, here) = 0
      end if
      call corner_divergence(g, j - 1, et(:, before), et(:, here), el(:, before), spread(:, j - 1))
      north = g%per_dcos(j)*g%sf(j - 1)
      south = g%per_dcos(j)*g%sf(j)
      round = g%per_dcos(j)*g%dth(j)*g%per_dlon
      !$omp simd
      do i = 1, g%nl
        source(i, j) = south*el(i, here) - north*el(i, before) - round*(et(i, here) - et(i - 1, here))
      end do
    end do
    call corner_divergence(g, g%nc, et(:, here), et(:, here), el(:, here), spread(:, g%nc))
  end subroutine induce_on_face

  pure subroutine corner_divergence(g, j, northern, southern, eastward, divergence)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: j
    real(wp), intent(in), dimension(0:g%ld - 1) :: northern, southern, eastward
    real(wp), intent(inout) :: divergence(0:g%ld - 1)
    real(wp) :: north, south, round
    integer :: i

    north = g%per_dcosc(j)*g%sc(j)
    south = g%per_dcosc(j)*g%sc(j + 1)
    round = g%per_dcosc(j)*g%dthc(j)*g%per_dlon
    !$omp simd
    do i = 1, g%nl
      divergence(i) = south*southern(i) - north*northern(i) + round*(eastward(i + 1) - eastward(i))
    end do
  end subroutine corner_divergence

  !> The toroidal source of layer k, given the `spread` of its two faces. On a pole only its mean counts.
  pure subroutine induce_in_layer(g, k, v, w, bt, bl, spread0, spread1, source)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: k
    real(wp), intent(in), dimension(0:g%ld - 1, 0:g%nc + 1) :: v, w, bt, bl, spread0, spread1
    real(wp), intent(inout) :: source(0:g%ld - 1, 0:g%nc + 1)
    real(wp) :: er(0:g%ld - 1, 0:3), north, south, round, rise  ! ring j of the radial E is column mod(j, 4)
    integer :: i, j, before, here, after

    er(:, 3) = 0
    call radial_emf(g, 0, v, w, bt, bl, er(:, 0))
    rise = g%per_dr(k)
    do j = 0, g%nc
      before = modulo(j - 1, 4)
      here = mod(j, 4)
      after = mod(min(j + 1, g%nc), 4)
      if (j < g%nc) call radial_emf(g, j + 1, v, w, bt, bl, er(:, after))
      north = g%per_dcosc(j)*g%sc(j)*g%per_dth(j)
      south = g%per_dcosc(j)*g%sc(j + 1)*g%per_dth(j + 1)
      round = g%per_dcosc(j)*g%dthc(j)*g%per_sf(j)*g%per_dlon**2
      !$omp simd
      do i = 1, g%nl
        source(i, j) = rise*(spread1(i, j) - spread0(i, j)) &
                       + north*(er(i, here) - er(i, before)) + south*(er(i, here) - er(i, after)) &
                       + round*((er(i, here) - er(i - 1, here)) + (er(i, here) - er(i + 1, here)))
      end do
    end do
  end subroutine induce_in_layer

  pure subroutine radial_emf(g, j, v, w, bt, bl, er)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: j
    real(wp), intent(in), dimension(0:g%ld - 1, 0:g%nc + 1) :: v, w, bt, bl
    real(wp), intent(inout) :: er(0:g%ld - 1)
    real(wp) :: north, south, round
    integer :: i

    north = g%per_dcosc(j)*g%sc(j)*g%dth(j)/4
    south = g%per_dcosc(j)*g%sc(j + 1)*g%dth(j + 1)/4
    round = g%per_dcosc(j)*g%sf(j)*g%dthc(j)/4
    !$omp simd
    do i = 1, g%nl
      er(i) = round*(v(i, j) + v(i + 1, j))*(bl(i, j) + bl(i, j + 1)) &
              - (north*w(i, j) + south*w(i, j + 1))*(bt(i, j) + bt(i + 1, j))
    end do
    call join_pole(g, j, er(1:))
    call wrap(g%nl, er)
  end subroutine radial_emf
end module sph_induction
