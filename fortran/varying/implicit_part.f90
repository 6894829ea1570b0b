!> What sph_varying does between the engine's predictor and its projection.
module sph_implicit_part
  use sph_boundaries, only: fill_ghosts, find_steps
  use sph_cell_faces, only: cell_faces, faces_of
  use sph_kinds, only: dp, wp
  use sph_local_sweeps, only: report_radius, sweep_colat, sweep_lon, sweep_radius
  use sph_means, only: at_centre
  use sph_mesh, only: along_colat, along_lon, along_r, has_face, mesh_type
  use sph_mirror, only: wrap_edges
  use sph_state, only: flow_state
  use sph_varying_state, only: varying_state
  implicit none
  private
  public :: find_wall_steps, sweep_layer, sweep_ring, wrap_layers, set_faces, relieve_pressure

contains

  !> The engine's predictor has done with its own steps.
  subroutine find_wall_steps(s, own)
    type(flow_state), intent(inout) :: s
    type(varying_state), intent(in) :: own
    integer :: number, side, direction

    do number = 1, size(own%fields)
      associate (f => own%fields(number))
        do direction = 1, 3
          do side = 1, 2
            if (.not. (has_face(s%mesh, side, direction) .and. f%chains(direction)%gain(side) > 0)) cycle
            call find_steps(s%mesh, f%guess, side, direction, f%field, s%boundaries(side, direction, f%field))
          end do
        end do
      end associate
    end do
  end subroutine find_wall_steps

  subroutine sweep_layer(s, own, k, scratch)
    type(flow_state), intent(in) :: s
    type(varying_state), intent(in) :: own
    integer, intent(in) :: k
    real(wp), intent(inout) :: scratch(size(own%scratch, 1))
    integer :: number, area

    area = s%mesh%ld*(s%mesh%nc + 2)
    do number = 1, size(own%fields)
      associate (f => own%fields(number), field => own%fields(number)%field)
        if (k > f%chains(along_r)%n) cycle
        call sweep_lon(s%mesh, f, s%boundaries(:, along_lon, field), own%sweep, k, f%bound, f%guess, &
                       s%fields(:, :, k, field), scratch(1), scratch(2 + 2*area))
        call sweep_colat(s%mesh, f, s%boundaries(:, along_colat, field), own%sweep, k, f%bound, s%fields(:, :, k, field), &
                         scratch(1), scratch(1 + area))
      end associate
    end do
  end subroutine sweep_layer

  subroutine sweep_ring(s, own, reporting, j, scratch)
    type(flow_state), intent(in) :: s
    type(varying_state), intent(in) :: own
    logical, intent(in) :: reporting
    integer, intent(in) :: j
    real(wp), intent(inout) :: scratch(size(own%scratch, 1))
    integer :: number

    do number = 1, size(own%fields)
      associate (f => own%fields(number), field => own%fields(number)%field)
        if (j > f%chains(along_colat)%n) cycle
        if (reporting) then
          call report_radius(s%mesh, f, s%boundaries(:, along_r, field), own%sweep, j, f%bound, s%fields(:, :, :, field), &
                             scratch, own%reports(:, :, number, j))
        else if (associated(own%answers)) then
          call sweep_radius(s%mesh, f, s%boundaries(:, along_r, field), own%sweep, j, f%bound, f%guess, &
                            s%fields(:, :, :, field), scratch, own%answers(:, :, number, j))
        else
          call sweep_radius(s%mesh, f, s%boundaries(:, along_r, field), own%sweep, j, f%bound, f%guess, &
                            s%fields(:, :, :, field), scratch)
        end if
      end associate
    end do
  end subroutine sweep_ring

  subroutine wrap_layers(s, own)
    type(flow_state), intent(in) :: s
    type(varying_state), intent(in) :: own
    integer :: number, k

    do number = 1, size(own%fields)
      do k = s%mesh%first, s%mesh%last
        call wrap_edges(s%mesh, s%fields(:, :, k, own%fields(number)%field))
      end do
    end do
  end subroutine wrap_layers

  !> The velocity through every face, as the projection will set it.
  subroutine set_faces(s)
    type(flow_state), intent(in) :: s
    integer :: side, direction

    do direction = 1, 3
      do side = 1, 2
        if (has_face(s%mesh, side, direction)) then
          call fill_ghosts(s%mesh, s%fields, side, direction, direction, s%boundaries(side, direction, direction))
        end if
      end do
    end do
  end subroutine set_faces

  !> The factors have also damped the pressure gradient that the projection is about to add. The pressure gets that back.
  pure subroutine relieve_pressure(m, weight, k, root, u, v, w, p)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: weight
    integer, value :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: root, u
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: v, w
    real(wp), intent(inout) :: p(0:m%ld - 1, 0:m%nc + 1)
    type(cell_faces) :: c
    integer :: i, j

    do j = 1, m%nc
      c = faces_of(m, weight*m%per_rv(k)*m%per_dcos(j), j, k)
      !$omp simd
      do i = 1, m%nl
        p(i, j) = p(i, j) - at_centre(root(i, j, k))*((c%up*u(i, j, k) - c%down*u(i, j, k - 1)) &
                                                      + (c%south*v(i, j) - c%north*v(i, j - 1)) + c%lon*(w(i, j) - w(i - 1, j)))
      end do
    end do
  end subroutine relieve_pressure
end module sph_implicit_part
