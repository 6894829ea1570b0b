!> The weights of sums over faces and edges.
module sph_quadrature
  use sph_kinds, only: dp
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: first_face, thickness, face_area, squares

contains

  !> A layer answers for the radial face above it, and the first layer for the one below it too.
  pure integer function first_face(k)
    integer, intent(in) :: k

    first_face = merge(0, k, k == 1)
  end function first_face

  !> Of the fluid that belongs to radial face k.
  pure real(dp) function thickness(m, k)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k

    thickness = m%drc(k)*merge(0.5_dp, 1.0_dp, k == 0 .or. k == m%nr)
  end function thickness

  !> The share of the unit sphere that belongs to colatitude face j.
  pure real(dp) function face_area(m, j)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: j

    face_area = m%sf(j)*m%dthc(j)*merge(0.5_dp, 1.0_dp, j == 0 .or. j == m%nc)
  end function face_area

  !> The sum of squares along a ring. Values on the faces count half at both ends.
  pure real(dp) function squares(values, on_faces) result(total)
    real(dp), intent(in), contiguous :: values(:)
    logical, intent(in) :: on_faces
    integer :: i

    total = 0
    !$omp simd reduction(+:total)
    do i = 1, size(values)
      total = total + values(i)**2
    end do
    if (on_faces) total = total - (values(1)**2 + values(size(values))**2)/2
  end function squares
end module sph_quadrature
