!> Views of a field parallel to a face, so that one routine can serve all six faces.
module sph_planes
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_r, last_unknown, mesh_type
  implicit none
  private
  public :: plane, plane_extents, plane_axes

contains

  !> The plane of a field that lies `depth` points inside an end; depth 0 is the ghost or the boundary face.
  !> Its indices start at 1 with the ghosts, and run along the directions of `plane_axes`.
  function plane(mesh, fields, field, side, direction, depth) result(view)
    type(mesh_type), intent(in) :: mesh
    real(wp), intent(in), pointer, contiguous :: fields(:, :, :, :)
    integer, intent(in) :: field, side, direction, depth
    real(wp), pointer :: view(:, :)
    integer :: at

    at = merge(depth, last_unknown(mesh, field, direction) + 1 - depth, side == 1)
    select case (direction)
    case (along_r)
      view => fields(0:mesh%nl + 1, :, at, field)
    case (along_colat)
      view => fields(0:mesh%nl + 1, at, :, field)
    case default
      view => fields(at, :, :, field)
    end select
  end function plane

  !> The directions of the first and the second index of a plane.
  pure function plane_axes(direction) result(axes)
    integer, intent(in) :: direction
    integer :: axes(2)

    axes = [merge(2, 3, direction == 3), merge(2, 1, direction == 1)]
  end function plane_axes

  pure function plane_extents(mesh, direction) result(extents)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: direction
    integer :: extents(2), sizes(3)

    sizes = [mesh%last - mesh%first + 3, mesh%nc + 2, mesh%nl + 2]
    extents = sizes(plane_axes(direction))
  end function plane_extents
end module sph_planes
