!> The areas of the faces of a cell, which carry every flux.
module sph_cell_faces
  use sph_kinds, only: dp
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: cell_faces, faces_of

  !> Per radian of longitude. The western and the eastern face are both `lon`.
  type :: cell_faces
    real(dp) :: down, up, north, south, lon
  end type cell_faces

contains

  !> Those of the cells of ring (j, k), times a factor.
  pure type(cell_faces) function faces_of(m, factor, j, k) result(c)
    type(mesh_type), intent(in) :: m
    real(dp), value :: factor
    integer, value :: j, k

    c%down = factor*m%dcos(j)*m%rf(k - 1)**2
    c%up = factor*m%dcos(j)*m%rf(k)**2
    c%north = factor*m%ra(k)*m%sf(j - 1)
    c%south = factor*m%ra(k)*m%sf(j)
    c%lon = factor*m%ra(k)*m%dth(j)*m%per_dlon
  end function faces_of
end module sph_cell_faces
