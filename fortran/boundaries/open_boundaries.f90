!> Faces that let fluid leave: their boundary data follow from the flow next to them.
module sph_open_boundaries
  use sph_boundaries, only: boundary_type
  use sph_diffusion, only: stage_weights
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, cell_width, mesh_type
  use sph_planes, only: plane, plane_axes, plane_extents
  implicit none
  private
  public :: opening_type, make_opening, convect_outflow, drive_open_face, relieve_shear

  !> The geometry of the cells next to one face.
  type :: opening_type
    integer :: side, direction
    real(dp) :: outward                       ! the sign of the outward normal
    real(dp) :: spacing                       ! the distance between the last two centres, in widths of the last cell
    real(dp) :: spreading                     ! the area of the last inner face over that of the boundary face
    real(dp), allocatable :: width(:, :, :)   ! of the last cell: (point of the plane, direction)
    ! The normal strain that a unit u_r and a unit u_colat cause there by the curvature of the mesh.
    real(dp), allocatable :: bending(:, :, :)
  end type opening_type

contains

  pure subroutine make_opening(m, side, direction, opening)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: side, direction
    type(opening_type), intent(out) :: opening
    integer :: extents(2), axes(2), at(3), offset(3), a, b, d, j, k, face, inner

    opening%side = side
    opening%direction = direction
    opening%outward = 2*side - 3
    opening%spacing = 1
    opening%spreading = 1
    face = merge(0, merge(m%nr, m%nc, direction == along_r), side == 1)
    inner = face + 3 - 2*side
    if (direction == along_r) then
      opening%spacing = m%drc(inner)/m%dr(max(face, inner))
      opening%spreading = (m%rf(inner)/m%rf(face))**2
    else if (direction == along_colat) then
      opening%spacing = m%dthc(inner)/m%dth(max(face, inner))
      opening%spreading = m%sf(inner)/m%sf(face)
    end if
    extents = plane_extents(m, direction)
    axes = plane_axes(direction)
    offset = [m%first - 2, -1, -1]
    allocate (opening%width(extents(1), extents(2), 3), opening%bending(extents(1), extents(2), 2), source=0.0_dp)
    at(direction) = max(face, inner)
    do b = 1, extents(2)
      do a = 1, extents(1)
        at(axes) = [a, b] + offset(axes)
        j = max(1, min(at(2), m%nc))
        k = max(1, min(at(1), m%nr))
        do d = 1, 3
          opening%width(a, b, d) = cell_width(m, d, j, k)
        end do
        if (direction /= along_r) opening%bending(a, b, along_r) = 1/m%rc(k)
        if (direction == along_lon) opening%bending(a, b, along_colat) = m%cc(j)/(m%sc(j)*m%rc(k))
      end do
    end do
  end subroutine make_opening

  !> Carries the fluxes on the face outward for a time dt, upwind and implicitly. They move at the local
  !> speed on the face or just inside it, or at the mean speed of the outflow, whichever is largest.
  subroutine convect_outflow(m, opening, fields, dt, mean_speed, boundaries)
    type(mesh_type), intent(in) :: m
    type(opening_type), intent(in) :: opening
    real(wp), intent(in), pointer, contiguous :: fields(:, :, :, :)
    real(dp), intent(in) :: dt, mean_speed
    type(boundary_type), intent(inout) :: boundaries(:)
    real(wp), pointer :: normal(:, :), arriving(:, :), beyond(:, :), inside(:, :)
    real(dp) :: courant
    integer :: field, a, b

    associate (side => opening%side, direction => opening%direction)
      normal => plane(m, fields, direction, side, direction, 0)
      arriving => plane(m, fields, direction, side, direction, 1)
      do field = 1, 3
        beyond => plane(m, fields, field, side, direction, 0)
        inside => plane(m, fields, field, side, direction, 1)
        do b = 1, size(normal, 2)
          do a = 1, size(normal, 1)
            courant = dt*max(opening%outward*normal(a, b), opening%outward*arriving(a, b), mean_speed, 0.0_dp) &
                      /opening%width(a, b, direction)
            if (field == direction) then
              boundaries(field)%data(a, b) = real((beyond(a, b) + courant*opening%spreading*inside(a, b))/(1 + courant), wp)
            else
              boundaries(field)%data(a, b) = real(((beyond(a, b) + inside(a, b))/2 + 2*courant*inside(a, b))/(1 + 2*courant), wp)
            end if
          end do
        end do
      end do
    end associate
  end subroutine convect_outflow

  !> The velocity through a traction-free face feels the forces on its inner neighbour, but its own pressure
  !> gradient, to the pressure 2 viscosity times the normal strain. Where fluid enters, that pressure is lowered by
  !> u^2/2, so that the inflow brings no energy with it. There the neighbour's advection is also downwind of the
  !> face, which would amplify a difference between the two; that difference is damped instead.
  subroutine drive_open_face(m, opening, fields, uniform, weights, boundary)
    type(mesh_type), intent(in) :: m
    type(opening_type), intent(in) :: opening
    real(wp), intent(in), pointer, contiguous :: fields(:, :, :, :)
    real(dp), intent(in) :: uniform  ! the viscosity, unless it varies
    type(stage_weights), intent(in) :: weights
    type(boundary_type), intent(inout) :: boundary
    real(wp), pointer :: u(:, :), u1(:, :), p1(:, :), p2(:, :)
    real(dp), allocatable, dimension(:, :) :: last, behind
    real(dp) :: h, entering, excess, on_face, push, damping
    integer :: a, b

    allocate (last(size(boundary%step, 1), size(boundary%step, 2)), behind(size(boundary%step, 1), size(boundary%step, 2)))
    call find_normal_stress(m, opening, fields, 1, uniform, boundary%viscosity, last)
    call find_normal_stress(m, opening, fields, 2, uniform, boundary%behind, behind)
    associate (side => opening%side, direction => opening%direction, outward => opening%outward)
      u => plane(m, fields, direction, side, direction, 0)
      u1 => plane(m, fields, direction, side, direction, 1)
      p1 => plane(m, fields, size(fields, 4), side, direction, 1)
      p2 => plane(m, fields, size(fields, 4), side, direction, 2)
      damping = weights%implicit*uniform
      do b = 2, size(u, 2)
        do a = 2, size(u, 1)
          if (allocated(boundary%damping)) damping = boundary%damping(a, b)
          h = opening%width(a, b, direction)
          entering = max(-outward*u(a, b), 0.0_dp)
          excess = u(a, b) - opening%spreading*u1(a, b)
          on_face = last(a, b) + (last(a, b) - behind(a, b))/(2*opening%spacing) - entering**2/2
          push = (outward*((p1(a, b) - p2(a, b))/opening%spacing - 2*(on_face - p1(a, b))) - entering*excess)/h
          boundary%step(a, b) = real(weights%alpha*push/(1 + (12*damping/h + 2*weights%implicit*entering)/h), wp)
          boundary%data(a, b) = u(a, b) - u1(a, b) + boundary%step(a, b)
        end do
      end do
    end associate
  end subroutine drive_open_face

  !> Twice the viscosity times the strain normal to the face, in the first or the second cell from it.
  subroutine find_normal_stress(m, opening, fields, depth, uniform, viscosity, stress)
    type(mesh_type), intent(in) :: m
    type(opening_type), intent(in) :: opening
    real(wp), intent(in), pointer, contiguous :: fields(:, :, :, :)
    integer, intent(in) :: depth
    real(dp), intent(in) :: uniform
    real(wp), intent(in), pointer :: viscosity(:, :)
    real(dp), intent(out) :: stress(:, :)
    real(wp), pointer :: near(:, :), far(:, :), radial(:, :), southward(:, :)
    real(dp) :: per_width
    integer :: a, b

    associate (side => opening%side, direction => opening%direction, bending => opening%bending)
      near => plane(m, fields, direction, side, direction, depth - 1)
      far => plane(m, fields, direction, side, direction, depth)
      radial => plane(m, fields, along_r, side, direction, depth)
      southward => plane(m, fields, along_colat, side, direction, depth)
      per_width = opening%outward/merge(1.0_dp, 2*opening%spacing - 1, depth == 1)
      do b = 2, size(near, 2)
        do a = 2, size(near, 1)
          stress(a, b) = 2*per_width*(near(a, b) - far(a, b))/opening%width(a, b, direction) &
                         + bending(a, b, along_r)*(radial(a, b - 1) + radial(a, b)) &
                         + bending(a, b, along_colat)*(southward(a - 1, b) + southward(a, b))
        end do
      end do
    end associate
    if (associated(viscosity)) stress(2:, 2:) = stress(2:, 2:)*viscosity(2:, 2:)
    if (.not. associated(viscosity)) stress(2:, 2:) = stress(2:, 2:)*uniform
  end subroutine find_normal_stress

  !> Sets the data that leave a tangential component without shear on a traction-free face. Where fluid
  !> enters, a drag of half the entering momentum is added, for the same reason as above. The tilt that balances
  !> the tangential gradient of the normal velocity fades once the cell Reynolds number passes 4: the flow through
  !> the face would carry it in or out as momentum, and could gain energy by it.
  subroutine relieve_shear(m, opening, fields, uniform, field, boundary)
    type(mesh_type), intent(in) :: m
    type(opening_type), intent(in) :: opening
    real(wp), intent(in), pointer, contiguous :: fields(:, :, :, :)
    real(dp), intent(in) :: uniform  ! the viscosity, unless it varies
    integer, intent(in) :: field
    type(boundary_type), intent(inout) :: boundary
    real(wp), pointer :: u(:, :), inside(:, :)
    real(dp) :: h, h2, tilt, crossing, drag, viscosity
    integer :: axes(2), a, b, a2, b2

    axes = plane_axes(opening%direction)
    associate (side => opening%side, direction => opening%direction, width => opening%width, slope => boundary%slope)
      u => plane(m, fields, direction, side, direction, 0)
      inside => plane(m, fields, field, side, direction, 1)
      do b = 1, size(u, 2)
        b2 = merge(min(b + 1, size(u, 2)), b, field == axes(2))
        do a = 1, size(u, 1)
          a2 = merge(min(a + 1, size(u, 1)), a, field == axes(1))
          h = width(a, b, direction)
          h2 = width(a2, b2, direction)
          viscosity = uniform
          if (associated(boundary%viscosity)) viscosity = sqrt(real(boundary%viscosity(a, b), dp)*boundary%viscosity(a2, b2))
          tilt = -opening%outward*2*(h*u(a2, b2) - h2*u(a, b))/(width(a, b, field) + width(a2, b2, field))
          crossing = opening%outward*(u(a, b) + u(a2, b2))*(h + h2)/4
          if (abs(crossing) > 0) tilt = tilt*(4*viscosity/hypot(4*viscosity, crossing))**2
          drag = max(-crossing, 0.0_dp)
          if (drag > 0) tilt = tilt - ((1 + slope)*inside(a, b) + tilt)*drag/(drag + 4*viscosity)
          boundary%data(a, b) = real(tilt, wp)
        end do
      end do
    end associate
  end subroutine relieve_shear
end module sph_open_boundaries
