!> Forces and sources that are given point by point.
module sph_body_forces
  use sph_kinds, only: wp
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: body_field, add_body_field
  public :: gravity_role, forcing_role, applied_role

  !> What a body field stands for. An applied force comes from another part of the model, such as a magnetic field.
  integer, parameter :: gravity_role = 1, forcing_role = 2, applied_role = 3

  !> Values (nl, nc, first:last) on the points of one field; (1, nc, first:last) if they do not vary with
  !> longitude; not associated if they are zero.
  type :: body_field
    real(wp), pointer, contiguous :: values(:, :, :) => null()
  end type body_field

contains

  pure subroutine add_body_field(m, force, k, j0, j1, out)
    type(mesh_type), intent(in) :: m
    real(wp), intent(in), contiguous :: force(:, :, m%first:)
    integer, intent(in) :: k, j0, j1
    real(wp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    integer :: j

    do j = j0, j1
      if (size(force, 1) == 1) then
        out(1:m%nl, j) = out(1:m%nl, j) + force(1, j, k)
      else
        out(1:m%nl, j) = out(1:m%nl, j) + force(:, j, k)
      end if
    end do
  end subroutine add_body_field
end module sph_body_forces
