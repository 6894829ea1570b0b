!> A coefficient between the cell centres that hold it.
!>
!> An edge takes the geometric mean of the viscosity in its four cells. So the kernels read the fourth root of the viscosity,
!> and need only multiply. A face takes the harmonic mean of a diffusivity, which is exact for layers, or the arithmetic one,
!> which lets a front enter cells that do not conduct yet.
module sph_means
  use sph_kinds, only: wp
  implicit none
  private
  public :: at_centre, on_edge, find_means
  public :: harmonic_face, arithmetic_face, viscous_centre, viscous_edge

  integer, parameter :: harmonic_face = 1, arithmetic_face = 2, viscous_centre = 3, viscous_edge = 4

contains

  elemental real(wp) function at_centre(root)
    real(wp), value :: root

    at_centre = (root*root)*(root*root)
  end function at_centre

  elemental real(wp) function on_edge(a, b, c, d)
    real(wp), value :: a, b, c, d

    on_edge = (a*b)*(c*d)
  end function on_edge

  !> `weight` times the coefficient on n links in a row. The first starts at c(1), and each ends `along` values further on.
  !> A velocity component lies between two cells, `across` values apart.
  pure subroutine find_means(rule, n, along, across, weight, c, out)
    integer, value :: rule, n, along, across
    real(wp), value :: weight
    real(wp), intent(in) :: c(n + along + across)
    real(wp), intent(out) :: out(n)
    integer :: i

    select case (rule)
    case (harmonic_face)
      !$omp simd
      do i = 1, n
        out(i) = 2*weight*c(i)*(c(i + along)/(c(i) + c(i + along) + tiny(c)))
      end do
    case (arithmetic_face)
      !$omp simd
      do i = 1, n
        out(i) = weight/2*(c(i) + c(i + along))
      end do
    case (viscous_centre)
      !$omp simd
      do i = 1, n
        out(i) = weight*at_centre(c(i + along))
      end do
    case default
      !$omp simd
      do i = 1, n
        out(i) = weight*on_edge(c(i), c(i + across), c(i + along), c(i + along + across))
      end do
    end select
  end subroutine find_means
end module sph_means
