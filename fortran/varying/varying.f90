!> A stage for the fields whose viscosity or diffusivity varies, as a list of phases round the engine's own:
!>     explicit, (the engine predicts) angles, (report, join) radius, relieve, (the engine projects).
!>
!> The whole diffusive term is explicit: the engine takes it as a force, and gives these fields no diffusion of its own.
!> The factors F of sph_local_sweeps then make the stage stable, as in a W-method:
!>     new field = guess + F^-1 (predicted field - guess).
!> The guesses extrapolate in time, and their errors cancel over a step. So a step is of second order whatever F holds, and F may
!> leave out the coupling between components, and the change of the coefficient itself.
module sph_varying
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_null_ptr
  use sph_boundaries, only: fill_ghosts, find_steps
  use sph_cell_faces, only: cell_faces, faces_of
  use sph_chains, only: report_size
  use sph_chords, only: chord_type
  use sph_conduction, only: find_conduction
  use sph_kinds, only: dp, int64, lanes, wp
  use sph_local_field, only: local_field
  use sph_local_sweeps, only: report_radius, sweep_colat, sweep_lon, sweep_radius, sweep_type
  use sph_means, only: take_root
  use sph_mesh, only: along_colat, along_lon, along_r, has_face, mesh_type
  use sph_mirror, only: wrap_edges
  use sph_planes, only: plane
  use sph_state, only: flow_state
  use sph_stress_force, only: find_viscous_force, layer_dissipation, stress_surfaces
  implicit none
  private
  public :: varying_state, varying_at, scratch_size, lend_shared, run_phase

  type :: varying_state
    type(chord_type) :: chords
    type(local_field), allocatable :: fields(:)  ! the velocity first, if it is among them
    real(wp), pointer, contiguous :: viscosity(:, :, :) => null()
    real(wp), pointer, contiguous :: scratch(:, :) => null()  ! for each thread
    ! (lon, item, field, ring), if processes share the radius
    real(wp), pointer, contiguous :: reports(:, :, :, :) => null(), answers(:, :, :, :) => null()
    type(sweep_type) :: sweep
    real(dp) :: lead  ! the guess is the field, plus this times its distance from the past field, or else the last guess
    real(dp), allocatable :: dissipation(:)  ! of each layer
  end type varying_state

contains

  function varying_at(handle) result(own)
    integer(int64), intent(in) :: handle
    type(varying_state), pointer :: own

    call c_f_pointer(transfer(handle, c_null_ptr), own)
  end function varying_at

  !> Of one thread, for so many fields.
  pure integer function scratch_size(m, fields)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: fields

    scratch_size = m%ld*max((stress_surfaces + fields)*(m%nc + 2), 2*(m%nc + 2) + 3*lanes + 1, 3*(m%last - m%first + 2))
  end function scratch_size

  !> Open faces get the viscosity of the cells next to them.
  subroutine lend_shared(s, own, scratch, viscosity, reports, answers)
    type(flow_state), intent(inout) :: s
    type(varying_state), intent(inout) :: own
    real(wp), intent(in), pointer, contiguous, dimension(:) :: scratch, viscosity, reports, answers
    real(wp), pointer, contiguous :: as_scalar(:, :, :, :)
    integer :: side, direction, field

    associate (m => s%mesh, n => size(own%fields), room => scratch_size(s%mesh, size(own%fields)))
      own%scratch(1:room, 1:size(scratch, kind=int64)/room) => scratch
      if (size(reports) > 0) then
        own%reports(1:m%nl, 1:report_size + 1, 1:n, 1:m%nc) => reports
        own%answers(1:m%nl, 1:2, 1:n, 1:m%nc) => answers
      end if
      if (size(viscosity, kind=int64) == 0) return
      own%viscosity(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) => viscosity
      as_scalar(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, 4:4) => viscosity
      do direction = 1, 3
        do side = 1, 2
          if (.not. has_face(m, side, direction)) cycle
          do field = 1, 3
            s%boundaries(side, direction, field)%viscosity => plane(m, as_scalar, 4, side, direction, 1)
          end do
        end do
      end do
    end associate
  end subroutine lend_shared

  subroutine run_phase(s, own, phase)
    type(flow_state), intent(inout) :: s
    type(varying_state), intent(inout) :: own
    character(len=*), intent(in) :: phase
    integer :: thread

    if (phase == "angles" .and. own%sweep%move) call find_wall_steps(s, own)
    if (phase == "relieve") call set_faces(s)
    !$omp parallel do num_threads(size(own%scratch, 2))
    do thread = 1, size(own%scratch, 2)
      call run_share(s, own, phase, thread, own%scratch(:, thread))
    end do
    if (phase == "radius") call wrap_layers(s, own)
  end subroutine run_phase

  !> Subnormal numbers, which are slow, are flushed to zero for this call only.
  subroutine run_share(s, own, phase, thread, scratch)
    use, intrinsic :: ieee_arithmetic, only: ieee_get_underflow_mode, ieee_set_underflow_mode, ieee_support_underflow_control
    type(flow_state), intent(in) :: s
    type(varying_state), intent(inout) :: own
    character(len=*), intent(in) :: phase
    integer, intent(in) :: thread
    real(wp), intent(inout) :: scratch(size(own%scratch, 1))
    integer :: span(2), at
    logical :: gradual

    if (ieee_support_underflow_control(1.0_wp)) then
      call ieee_get_underflow_mode(gradual)
      call ieee_set_underflow_mode(.false.)
    end if
    span = [s%mesh%first, s%mesh%last]
    if (phase == "report" .or. phase == "radius") span = [1, s%mesh%nc]
    if (phase == "root" .or. phase == "explicit") span = span + [-1, 1]
    span = span(1) + (span(2) - span(1) + 1)*[thread - 1, thread]/size(own%scratch, 2) - [0, 1]
    do at = span(1), span(2)
      select case (phase)
      case ("root")
        call take_root(size(own%viscosity(:, :, at)), own%viscosity(:, :, at), own%fields(1)%coefficient(:, :, at))
      case ("explicit")
        call explicit_layer(s, own, at, at == max(span(1), s%mesh%first), scratch)
      case ("angles")
        call sweep_layer(s, own, at, scratch)
      case ("report", "radius")
        call sweep_ring(s, own, phase == "report", at, scratch)
      case ("relieve")
        call relieve_pressure(s%mesh, own%sweep%b/s%weights%alpha, at, own%viscosity, s%fields(:, :, :, along_r), &
                              s%fields(:, :, at, along_colat), s%fields(:, :, at, along_lon), s%fields(:, :, at, s%nf + 1))
      case default
        call layer_dissipation(s%mesh, own%chords, s%mirror, at, at == span(1), own%fields(1)%coefficient, &
                               s%fields(:, :, :, along_r), s%fields(:, :, :, along_colat), s%fields(:, :, :, along_lon), &
                               scratch, own%dissipation(at))
      end select
    end do
    if (ieee_support_underflow_control(1.0_wp)) call ieee_set_underflow_mode(gradual)
  end subroutine run_share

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
    if (inside .and. associated(own%viscosity)) then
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
    real(wp), intent(inout) :: scratch(s%mesh%ld*(s%mesh%nc + 2), *)
    integer :: number

    do number = 1, size(own%fields)
      associate (f => own%fields(number), field => own%fields(number)%field)
        if (k > f%chains(along_r)%n) cycle
        call sweep_lon(s%mesh, f, s%boundaries(:, along_lon, field), own%sweep, k, f%coefficient, f%guess, &
                       s%fields(:, :, k, field), scratch(1, 1), scratch(2, 3))
        call sweep_colat(s%mesh, f, s%boundaries(:, along_colat, field), own%sweep, k, f%coefficient, s%fields(:, :, k, field), &
                         scratch(1, 1), scratch(1, 2))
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
          call report_radius(s%mesh, f, s%boundaries(:, along_r, field), own%sweep, j, f%coefficient, s%fields(:, :, :, field), &
                             scratch, own%reports(:, :, number, j))
        else if (associated(own%answers)) then
          call sweep_radius(s%mesh, f, s%boundaries(:, along_r, field), own%sweep, j, f%coefficient, f%guess, &
                            s%fields(:, :, :, field), scratch, own%answers(:, :, number, j))
        else
          call sweep_radius(s%mesh, f, s%boundaries(:, along_r, field), own%sweep, j, f%coefficient, f%guess, &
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
  pure subroutine relieve_pressure(m, weight, k, viscosity, u, v, w, p)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: weight
    integer, value :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: viscosity, u
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: v, w
    real(wp), intent(inout) :: p(0:m%ld - 1, 0:m%nc + 1)
    type(cell_faces) :: c
    integer :: i, j

    do j = 1, m%nc
      c = faces_of(m, weight*m%per_rv(k)*m%per_dcos(j), j, k)
      !$omp simd
      do i = 1, m%nl
        p(i, j) = p(i, j) - viscosity(i, j, k)*((c%up*u(i, j, k) - c%down*u(i, j, k - 1)) &
                                                + (c%south*v(i, j) - c%north*v(i, j - 1)) + c%lon*(w(i, j) - w(i - 1, j)))
      end do
    end do
  end subroutine relieve_pressure
end module sph_varying
