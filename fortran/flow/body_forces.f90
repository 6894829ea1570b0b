!> Buoyancy, forcing and scalar sources.
module sph_body_forces
  use sph_kinds, only: dp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  implicit none
  private
  public :: body_field, add_body_field, add_buoyancy

  !> Values (nl, nc, first:last) on the points of one field; (1, nc, first:last) if they do not vary with
  !> longitude; not associated if they are zero.
  type :: body_field
    real(dp), pointer, contiguous :: values(:, :, :) => null()
  end type body_field

contains

  pure subroutine add_body_field(m, force, k, j0, j1, out)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in), contiguous :: force(:, :, m%first:)
    integer, intent(in) :: k, j0, j1
    real(dp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    integer :: j

    do j = j0, j1
      if (size(force, 1) == 1) then
        out(1:m%nl, j) = out(1:m%nl, j) + force(1, j, k)
      else
        out(1:m%nl, j) = out(1:m%nl, j) + force(:, j, k)
      end if
    end do
  end subroutine add_body_field

  !> Adds -buoyancy c gravity to one velocity component.
  pure subroutine add_buoyancy(m, gravity, buoyancy, field, k, j0, j1, c, out)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in), contiguous :: gravity(:, :, m%first:)
    real(dp), intent(in) :: buoyancy, c(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    integer, intent(in) :: field, k, j0, j1
    real(dp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    integer :: j, di, dj, dk

    di = merge(1, 0, field == along_lon)
    dj = merge(1, 0, field == along_colat)
    dk = merge(1, 0, field == along_r)
    do j = j0, j1
      associate (n => m%nl, half => 0.5_dp*buoyancy)
        if (size(gravity, 1) == 1) then
          out(1:n, j) = out(1:n, j) - half*gravity(1, j, k)*(c(1:n, j, k) + c(1 + di:n + di, j + dj, k + dk))
        else
          out(1:n, j) = out(1:n, j) - half*gravity(:, j, k)*(c(1:n, j, k) + c(1 + di:n + di, j + dj, k + dk))
        end if
      end associate
    end do
  end subroutine add_buoyancy
end module sph_body_forces
