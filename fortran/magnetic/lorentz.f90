!> The Lorentz force: the current crossed with the field on the edges of the cells, and averaged to their faces.
!>
!> The current is the curl of the induced field b. It is crossed with the total field, called h here. The weights make the force
!> the adjoint of sph_induction, so the flow gains exactly the energy that the field loses.
module sph_lorentz
  use sph_kinds, only: wp
  use sph_magnetic_curl, only: radial_curl
  use sph_magnetic_metrics, only: magnetic_metrics
  implicit none
  private
  public :: push_on_face, push_in_layer

contains

  !> On radial face k, between the layers 0 and 1: the radial force, and r times the southward and eastward `pull` that the
  !> tangential current feels from the radial field.
  pure subroutine push_on_face(g, k, br, bt0, bt1, bl0, bl1, hr, ht0, ht1, hl0, hl1, force, pull_t, pull_l)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: k
    real(wp), intent(in), dimension(0:g%ld - 1, 0:g%nc + 1) :: br, bt0, bt1, bl0, bl1, hr, ht0, ht1, hl0, hl1
    real(wp), intent(out) :: force(g%nl, g%nc)
    real(wp), intent(inout), dimension(0:g%ld - 1, 0:g%nc + 1) :: pull_t, pull_l
    ! The outward push on the southward current of this ring; the inward one on the eastward current of its two faces.
    real(wp) :: outward(0:g%ld - 1), inward(0:g%ld - 1, 0:1)
    real(wp) :: half, below, above, across, current, scale, north, south
    integer :: i, j, here

    half = g%carries(k)/2  ! for the means of the field
    below = half*g%rc(k)*g%per_drc(k)
    above = half*g%rc(k + 1)*g%per_drc(k)
    scale = merge(g%per_rf(k)/2, 0.0_wp, k < g%nr)
    inward(:, 0) = 0
    do j = 1, g%nc
      here = mod(j, 2)
      across = half*g%per_sc(j)*g%per_dlon
      !$omp simd private(current)
      do i = 1, g%nl
        current = across*(br(i + 1, j) - br(i, j)) - (above*bl1(i, j) - below*bl0(i, j))
        outward(i) = current*(hl0(i, j) + hl1(i, j))
        pull_l(i, j) = -current*(hr(i, j) + hr(i + 1, j))
      end do
      outward(0) = outward(g%nl)
      if (j < g%nc) then
        across = half*g%per_dthc(j)
        !$omp simd private(current)
        do i = 1, g%nl
          current = (above*bt1(i, j) - below*bt0(i, j)) - across*(br(i, j + 1) - br(i, j))
          inward(i, here) = current*(ht0(i, j) + ht1(i, j))
          pull_t(i, j) = current*(hr(i, j) + hr(i, j + 1))
        end do
      else
        inward(:, here) = 0
      end if
      north = scale*g%dth(j)*g%per_dcos(j)*g%sf(j - 1)
      south = scale*g%dth(j)*g%per_dcos(j)*g%sf(j)
      !$omp simd
      do i = 1, g%nl
        force(i, j) = scale*(outward(i - 1) + outward(i)) - north*inward(i, 1 - here) - south*inward(i, here)
      end do
    end do
  end subroutine push_on_face

  !> The tangential force in layer k, from the pulls on its two faces and from the radial current.
  pure subroutine push_in_layer(g, k, bt, bl, ht, hl, pull_t0, pull_t1, pull_l0, pull_l1, force_t, force_l)
    type(magnetic_metrics), intent(in) :: g
    integer, value :: k
    real(wp), intent(in), dimension(0:g%ld - 1, 0:g%nc + 1) :: bt, bl, ht, hl, pull_t0, pull_t1, pull_l0, pull_l1
    real(wp), intent(out), dimension(g%nl, g%nc) :: force_t, force_l
    real(wp) :: current(0:g%ld - 1, 0:1), half  ! a quarter of it, for the two means; on this ring of corners and the one before
    integer :: i, j, here

    half = g%per_rc(k)/2
    call radial_curl(g, 0, half/2, bt, bl, current(1:, 0))
    do j = 1, g%nc
      here = mod(j, 2)
      call radial_curl(g, j, half/2, bt, bl, current(1:, here))
      current(0, here) = current(g%nl, here)
      !$omp simd
      do i = 1, g%nl
        force_l(i, j) = half*(pull_l0(i, j) + pull_l1(i, j)) + current(i, 1 - here)*(ht(i, j - 1) + ht(i + 1, j - 1)) &
                        + current(i, here)*(ht(i, j) + ht(i + 1, j))
      end do
      if (j == g%nc) exit
      !$omp simd
      do i = 1, g%nl
        force_t(i, j) = half*(pull_t0(i, j) + pull_t1(i, j)) - current(i - 1, here)*(hl(i - 1, j) + hl(i - 1, j + 1)) &
                        - current(i, here)*(hl(i, j) + hl(i, j + 1))
      end do
    end do
    force_t(:, g%nc) = 0
  end subroutine push_in_layer
end module sph_lorentz
