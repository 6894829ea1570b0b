!> The weight of a scalar's excess over a reference value. That of the reference itself is the caller's to give to the pressure.
module sph_buoyancy
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  implicit none
  private
  public :: add_buoyancy

contains

  !> Adds -buoyancy (c - reference) gravity to one velocity component.
  pure subroutine add_buoyancy(m, gravity, buoyancy, reference, field, k, j0, j1, c, out)
    type(mesh_type), intent(in) :: m
    real(wp), intent(in), contiguous :: gravity(:, :, m%first:)
    real(dp), intent(in) :: buoyancy, reference
    real(wp), intent(in) :: c(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    integer, intent(in) :: field, k, j0, j1
    real(wp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    integer :: j, di, dj, dk

    di = merge(1, 0, field == along_lon)
    dj = merge(1, 0, field == along_colat)
    dk = merge(1, 0, field == along_r)
    do j = j0, j1
      associate (n => m%nl, half => real(buoyancy/2, wp), neutral => real(2*reference, wp))
        if (size(gravity, 1) == 1) then
          out(1:n, j) = out(1:n, j) - half*gravity(1, j, k)*((c(1:n, j, k) + c(1 + di:n + di, j + dj, k + dk)) - neutral)
        else
          out(1:n, j) = out(1:n, j) - half*gravity(:, j, k)*((c(1:n, j, k) + c(1 + di:n + di, j + dj, k + dk)) - neutral)
        end if
      end associate
    end do
  end subroutine add_buoyancy
end module sph_buoyancy
