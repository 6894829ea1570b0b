!> The gradient of the pressure, on the faces.
module sph_pressure_gradient
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  implicit none
  private
  public :: weigh_gradient, gradient

contains

  !> One over the distance between the centres on either side of a velocity component; zero for a scalar.
  pure real(wp) function weigh_gradient(m, field, j, k) result(weight)
    type(mesh_type), intent(in) :: m
    integer, value :: field, j, k

    weight = 0
    if (field == along_r) weight = real(m%per_drc(k), wp)
    if (field == along_colat) weight = real(m%per_rc(k)*m%per_dthc(j), wp)
    if (field == along_lon) weight = real(m%per_rc(k)*m%per_sc(j)*m%per_dlon, wp)
  end function weigh_gradient

  !> The component of the gradient of p that belongs to `field`.
  pure real(wp) function gradient(m, weight, field, p, i, j, k)
    type(mesh_type), intent(in) :: m
    real(wp), value :: weight
    integer, value :: field, i, j, k
    real(wp), intent(in) :: p(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)

    gradient = weight*(p(i + merge(1, 0, field == along_lon), j + merge(1, 0, field == along_colat), &
                         k + merge(1, 0, field == along_r)) - p(i, j, k))
  end function gradient
end module sph_pressure_gradient
