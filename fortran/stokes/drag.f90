!> The drag on each face: minus the viscous force, times the distance between the centres beside it. It is the transpose of the
!> strains in sph_stresses, and leaves out the gradient of rr/radius, which joins the pressure.
module sph_drag
  use sph_chords, only: chord_metrics
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_lon, along_r
  implicit none
  private
  public :: radial_drag, lateral_drag

contains

  !> On face k, from the radial stress `below` and `above` it and its own shears.
  pure subroutine radial_drag(c, k, below, above, r_colat, r_lon, drag)
    type(chord_metrics), intent(in) :: c
    integer, value :: k
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: below, above, r_colat, r_lon
    real(wp), intent(inout) :: drag(0:c%ld - 1, 0:c%nc + 1)
    real(wp) :: normal(2), side(3)
    integer :: i, j

    normal = 3*c%chord%layer(k, along_r)*[c%rho(k), -c%rho(k + 1)]
    do j = 1, c%nc
      side = c%chord%layer(k, along_r)*c%chord%row(j, along_r)*[c%step*c%sine(j - 1), -c%step*c%sine(j), c%height(j)]
      !$omp simd
      do i = 1, c%nl
        drag(i, j) = normal(1)*below(i, j) + normal(2)*above(i, j) + side(1)*r_colat(i, j - 1) + side(2)*r_colat(i, j) &
                     + side(3)*(r_lon(i - 1, j) - r_lon(i, j))
      end do
    end do
  end subroutine radial_drag

  !> In layer k. The shears that end in 0 lie on the face below it, and those in 1 on the face above.
  pure subroutine lateral_drag(c, k, tension, colat_lon, r_colat0, r_colat1, r_lon0, r_lon1, drag_v, drag_w)
    type(chord_metrics), intent(in) :: c
    integer, value :: k
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: tension, colat_lon, r_colat0, r_colat1, r_lon0, r_lon1
    real(wp), intent(inout), dimension(0:c%ld - 1, 0:c%nc + 1) :: drag_v, drag_w
    real(wp) :: lean(2), a(5)
    integer :: i, j

    lean = [c%rho(k - 1)/c%d(k - 1), -c%rho(k + 1)/c%d(k)]
    do j = 1, c%nc
      a(:3) = [c%sine(j - 1), -c%sine(j + 1), c%gap(j)/c%step]
      a(4:) = c%sine(j)*c%gap(j)*lean
      a = c%step*c%chord%layer(k, along_colat)*c%chord%row(j, along_colat)*a
      !$omp simd
      do i = 1, c%nl
        drag_v(i, j) = a(1)*tension(i, j) + a(2)*tension(i, j + 1) + a(3)*(colat_lon(i - 1, j) - colat_lon(i, j)) &
                       + a(4)*r_colat0(i, j) + a(5)*r_colat1(i, j)
      end do
    end do
    do j = 1, c%nc
      a(:3) = [c%height(j)/c%step, c%radius(j - 1), -c%radius(j + 1)]
      a(4:) = c%radius(j)*c%height(j)*lean
      a = c%step*c%chord%layer(k, along_lon)*c%chord%row(j, along_lon)*a
      !$omp simd
      do i = 1, c%nl
        drag_w(i, j) = a(1)*(tension(i + 1, j) - tension(i, j)) + a(2)*colat_lon(i, j - 1) + a(3)*colat_lon(i, j) &
                       + a(4)*r_lon0(i, j) + a(5)*r_lon1(i, j)
      end do
    end do
  end subroutine lateral_drag
end module sph_drag
