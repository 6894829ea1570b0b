!> Boundary conditions. Every one of them has the form
!>     value beyond the last unknown = slope * last unknown + gain * data,
!> where the value beyond is a ghost, or the boundary face itself for the velocity normal to it.
module sph_boundaries
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, bounded_end, has_face, last_unknown, mesh_type
  use sph_planes, only: plane, plane_extents
  implicit none
  private
  public :: boundary_type, make_boundary, find_steps, fill_ghosts, set_side_faces, add_steps
  public :: fixed_value, fixed_flux, stress_free, outflow, traction_free

  !> The kinds of condition. The data of a fixed flux are the ghost minus its neighbour.
  integer, parameter :: fixed_value = 1, fixed_flux = 2, stress_free = 3, outflow = 4, traction_free = 5

  !> The condition on one field at one end of one direction.
  type :: boundary_type
    integer :: kind = 0
    real(wp) :: slope = 0, gain = 0
    real(wp), pointer, contiguous :: data(:, :) => null()  ! for the end of the stage; shaped as a plane
    real(wp), allocatable :: step(:, :)                    ! the change of gain * data over the stage
    ! If the viscosity varies: that of the cells next to the face and of those behind them; and that of the implicit factors
    ! next to the face, times their weight.
    real(wp), pointer :: viscosity(:, :) => null(), behind(:, :) => null()
    real(wp), allocatable :: damping(:, :)
  end type boundary_type

contains

  pure subroutine make_boundary(m, kind, side, direction, field, boundary)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: kind, side, direction, field
    type(boundary_type), intent(out) :: boundary
    integer :: extents(2)

    if (m%ends(side, direction) /= bounded_end) return
    boundary%kind = kind
    boundary%gain = 1
    if (field == direction) then
      boundary%slope = merge(1, 0, kind == traction_free)
    else if (kind == fixed_value .or. kind == outflow) then
      boundary%slope = -1
      boundary%gain = 2
    else if (kind == fixed_flux) then
      boundary%slope = 1
    else
      boundary%slope = real(shear_free_slope(m, side, direction, field), wp)
    end if
    extents = plane_extents(m, direction)
    if (has_face(m, side, direction)) allocate (boundary%step(extents(1), extents(2)), source=0.0_wp)
  end subroutine make_boundary

  !> With no shear, a tangential velocity grows like the radius of the circle along which it points.
  pure real(dp) function shear_free_slope(m, side, direction, field) result(slope)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: side, direction, field

    slope = 1
    if (direction == along_r) then
      slope = merge(m%rc(0)/m%rc(1), m%rc(m%nr + 1)/m%rc(m%nr), side == 1)
    else if (direction == along_colat .and. field == along_lon) then
      slope = merge(m%sc(0)/m%sc(1), m%sc(m%nc + 1)/m%sc(m%nc), side == 1)
    end if
  end function shear_free_slope

  !> Finds how far the new data lie from those that the ghosts now obey.
  subroutine find_steps(m, fields, side, direction, field, boundary)
    type(mesh_type), intent(in) :: m
    real(wp), intent(in), pointer, contiguous :: fields(:, :, :, :)
    integer, intent(in) :: side, direction, field
    type(boundary_type), intent(inout) :: boundary
    real(wp), pointer :: beyond(:, :), inside(:, :)

    beyond => plane(m, fields, field, side, direction, 0)
    inside => plane(m, fields, field, side, direction, 1)
    boundary%step(:, :) = boundary%slope*inside + boundary%gain*boundary%data - beyond
  end subroutine find_steps

  subroutine fill_ghosts(m, fields, side, direction, field, boundary)
    type(mesh_type), intent(in) :: m
    real(wp), intent(in), pointer, contiguous :: fields(:, :, :, :)
    integer, intent(in) :: side, direction, field
    type(boundary_type), intent(in) :: boundary
    real(wp), pointer :: ghost(:, :)

    ghost => plane(m, fields, field, side, direction, 0)
    call extend(boundary%slope, boundary%gain, plane(m, fields, field, side, direction, 1), boundary%data, ghost)
  end subroutine fill_ghosts

  pure subroutine extend(slope, gain, inside, data, beyond)
    real(wp), intent(in) :: slope, gain, inside(:, :), data(:, :)
    real(wp), intent(out) :: beyond(:, :)

    beyond = slope*inside + gain*data
  end subroutine extend

  !> Sets the velocity through the side faces of rings j0..j1 of layer k.
  pure subroutine set_side_faces(m, north_south, west_east, k, j0, j1, v, w)
    type(mesh_type), intent(in) :: m
    type(boundary_type), intent(in) :: north_south(2), west_east(2)
    integer, intent(in) :: k, j0, j1
    real(wp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: v, w
    integer :: side, face, inside, i, j

    do side = 1, 2
      if (has_face(m, side, along_colat) .and. merge(j0 == 1, j1 == m%nc, side == 1)) then
        face = merge(0, m%nc, side == 1)
        inside = merge(1, m%nc - 1, side == 1)
        do i = 1, m%nl
          v(i, face) = north_south(side)%slope*v(i, inside) + north_south(side)%data(i + 1, k - m%first + 2)
        end do
      end if
      if (has_face(m, side, along_lon)) then
        face = merge(0, m%nl, side == 1)
        inside = merge(1, m%nl - 1, side == 1)
        do j = j0, j1
          w(face, j) = west_east(side)%slope*w(inside, j) + west_east(side)%data(j + 1, k - m%first + 2)
        end do
      end if
    end do
  end subroutine set_side_faces

  !> Adds what the moving data at both ends of a direction contribute to an implicit sweep along it.
  !> `pull` is the coefficient of the value beyond each end; along longitude it is multiplied by ring(j).
  pure subroutine add_steps(m, ends, direction, field, k, j0, j1, pull, ring, x)
    type(mesh_type), intent(in) :: m
    type(boundary_type), intent(in) :: ends(2)
    integer, intent(in) :: direction, field, k, j0, j1
    real(wp), intent(in) :: pull(2)
    real(dp), intent(in) :: ring(:)
    real(wp), intent(inout) :: x(0:m%ld - 1, j0:j1)
    integer :: side, at, n

    n = last_unknown(m, field, along_lon)
    do side = 1, 2
      if (m%ends(side, direction) /= bounded_end) cycle
      at = merge(1, last_unknown(m, field, direction), side == 1)
      select case (direction)
      case (along_r)
        if (k == at) x(1:n, j0:j1) = x(1:n, j0:j1) + pull(side)*ends(side)%step(2:n + 1, j0 + 1:j1 + 1)
      case (along_colat)
        if (at >= j0 .and. at <= j1) x(1:n, at) = x(1:n, at) + pull(side)*ends(side)%step(2:n + 1, k - m%first + 2)
      case default
        x(at, j0:j1) = x(at, j0:j1) + pull(side)*real(ring(j0:j1), wp)*ends(side)%step(j0 + 1:j1 + 1, k - m%first + 2)
      end select
    end do
  end subroutine add_steps
end module sph_boundaries
