!> What sph_varying does before the engine's predictor, while the fields are those of the stage's start.
module sph_explicit_part
  use sph_boundaries, only: traction_free
  use sph_conduction, only: find_conduction
  use sph_kinds, only: wp
  use sph_local_field, only: local_field
  use sph_means, only: at_centre
  use sph_mesh, only: along_colat, along_lon, along_r, has_face
  use sph_planes, only: plane
  use sph_state, only: flow_state
  use sph_stress_force, only: find_viscous_force, stress_surfaces
  use sph_varying_state, only: varying_state
  implicit none
  private
  public :: explicit_layer, damp_open_faces

contains

  !> The forces, which include the forcing that they will replace, and the guesses. Ghosts and halos get only a guess.
  subroutine explicit_layer(s, own, k, opening, scratch)
    type(flow_state), intent(in) :: s
    type(varying_state), intent(inout) :: own
    integer, intent(in) :: k
    logical, intent(in) :: opening
    real(wp), intent(inout) :: scratch(s%mesh%ld*(s%mesh%nc + 2), stress_surfaces + size(own%fields))
    logical :: inside
    integer :: number

    inside = k >= s%mesh%first .and. k <= s%mesh%last
    if (inside .and. own%viscous) then
      call find_viscous_force(s%mesh, own%chords, s%mirror, k, opening, own%fields(1)%coefficient, s%fields(:, :, :, along_r), &
                              s%fields(:, :, :, along_colat), s%fields(:, :, :, along_lon), scratch, &
                              own%fields(1)%force(:, :, k), own%fields(2)%force(:, :, k), own%fields(3)%force(:, :, k))
    end if
    do number = 1, size(own%fields)
      associate (f => own%fields(number), field => own%fields(number)%field)
        if (inside .and. field > 3) call find_conduction(s%mesh, f, k, opening, f%coefficient, s%fields(:, :, :, field), &
                                                         scratch(:, stress_surfaces + number), f%force(:, :, k))
        if (inside .and. k <= f%chains(along_r)%n .and. associated(s%forcing(field)%values)) then
          call add_forcing(f, s%forcing(field)%values(:, :, k), f%force(:, :, k))
        end if
        if (own%sweep%b <= 0) cycle
        if (associated(f%past)) then
          call guess_from_past(size(scratch, 1), real(own%lead, wp), s%fields(:, :, k, field), f%past(:, :, k), &
                               f%guess(:, :, k, field))
        else
          call guess_again(size(scratch, 1), real(own%lead, wp), s%fields(:, :, k, field), f%guess(:, :, k, field))
        end if
      end associate
    end do
  end subroutine explicit_layer

  pure subroutine add_forcing(f, forcing, force)
    type(local_field), intent(in) :: f
    real(wp), intent(in), contiguous :: forcing(:, :)
    real(wp), intent(inout), contiguous :: force(:, :)
    integer :: j

    associate (n => f%chains(along_lon)%n)
      do j = 1, f%chains(along_colat)%n
        if (size(forcing, 1) == 1) force(:n, j) = force(:n, j) + forcing(1, j)
        if (size(forcing, 1) > 1) force(:n, j) = force(:n, j) + forcing(:n, j)
      end do
    end associate
  end subroutine add_forcing

  !> With no lead, what the arrays held is not read: a failed step may have left anything there.
  pure subroutine guess_again(n, lead, x, guess)
    integer, value :: n
    real(wp), value :: lead
    real(wp), intent(in) :: x(n)
    real(wp), intent(inout) :: guess(n)

    if (abs(lead) > 0) then
      guess = x + lead*(x - guess)
    else
      guess = x
    end if
  end subroutine guess_again

  pure subroutine guess_from_past(n, lead, x, past, guess)
    integer, value :: n
    real(wp), value :: lead
    real(wp), intent(in) :: x(n)
    real(wp), intent(inout) :: past(n), guess(n)

    guess = past
    call guess_again(n, lead, x, guess)
    past = x
  end subroutine guess_from_past

  !> The flow through an open face must respond no faster than the factors let the pressure next to it.
  subroutine damp_open_faces(s, own)
    type(flow_state), intent(inout) :: s
    type(varying_state), intent(in) :: own
    integer :: side, direction

    do direction = 1, 3
      do side = 1, 2
        if (.not. has_face(s%mesh, side, direction) .or. s%boundaries(side, direction, direction)%kind /= traction_free) cycle
        s%boundaries(side, direction, direction)%damping = real(own%sweep%b, wp) &
                                                           *at_centre(plane(s%mesh, own%fields(1)%bound, 4, side, direction, 1))
      end do
    end do
  end subroutine damp_open_faces
end module sph_explicit_part
