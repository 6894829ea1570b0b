!> The areas of the faces of a cell, which carry every flux.
module sph_cell_faces
  use sph_kinds, only: dp, wp
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: cell_faces, faces_of

  !> Per radian of longitude. The western and the eastern face are both `lon`.
  type :: cell_faces
    real(wp) :: down, up, north, south, lon
  end type cell_faces

contains

  !> Those of the cells of ring (j, k), times a factor.
  pure type(cell_faces) function faces_of(m, factor, j, k) result(c)
    type(mesh_type), intent(in) :: m
    real(dp), value :: factor
    integer, value :: j, k

    c%down = real(factor*m%dcos(j)*m%rf(k - 1)**2, wp)
    c%up = real(factor*m%dcos(j)*m%rf(k)**2, wp)
    c%north = real(factor*m%ra(k)*m%sf(j - 1), wp)
    c%south = real(factor*m%ra(k)*m%sf(j), wp)
    c%lon = real(factor*m%ra(k)*m%dth(j)*m%per_dlon, wp)
  end function faces_of
end module sph_cell_faces
