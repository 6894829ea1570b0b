!> A stage for the fields whose viscosity or diffusivity varies, as a list of phases round the engine's own:
!>     explicit, (the engine predicts) angles, (report, join) radius, relieve, (the engine projects).
!>
!> The whole diffusive term is explicit: the engine takes it as a force, and gives these fields no diffusion of its own.
!> The factors F of sph_local_sweeps then make the stage stable, as in a W-method:
!>     new field = guess + F^-1 (predicted field - guess).
!> The guesses extrapolate in time, and their errors cancel over a step. So a step is of second order whatever F holds, and F may
!> leave out the coupling between components, and the change of the coefficient itself.
module sph_varying
  use sph_explicit_part, only: damp_open_faces, explicit_layer
  use sph_implicit_part, only: find_wall_steps, relieve_pressure, set_faces, sweep_layer, sweep_ring, wrap_layers
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_lon, along_r
  use sph_state, only: flow_state
  use sph_stress_force, only: layer_dissipation
  use sph_varying_state, only: varying_state
  implicit none
  private
  public :: run_phase

contains

  subroutine run_phase(s, own, phase)
    type(flow_state), intent(inout) :: s
    type(varying_state), intent(inout) :: own
    character(len=*), intent(in) :: phase
    integer :: thread

    if (phase == "explicit" .and. own%viscous) call damp_open_faces(s, own)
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
    if (phase == "explicit") span = span + [-1, 1]
    span = span(1) + (span(2) - span(1) + 1)*[thread - 1, thread]/size(own%scratch, 2) - [0, 1]
    do at = span(1), span(2)
      select case (phase)
      case ("explicit")
        call explicit_layer(s, own, at, at == max(span(1), s%mesh%first), scratch)
      case ("angles")
        call sweep_layer(s, own, at, scratch)
      case ("report", "radius")
        call sweep_ring(s, own, phase == "report", at, scratch)
      case ("relieve")
        call relieve_pressure(s%mesh, own%sweep%b/s%weights%alpha, at, own%fields(1)%bound, s%fields(:, :, :, along_r), &
                              s%fields(:, :, at, along_colat), s%fields(:, :, at, along_lon), s%fields(:, :, at, s%nf + 1))
      case default
        call layer_dissipation(s%mesh, own%chords, s%mirror, at, at == span(1), own%fields(1)%coefficient, &
                               s%fields(:, :, :, along_r), s%fields(:, :, :, along_colat), s%fields(:, :, :, along_lon), &
                               scratch, own%dissipation(at))
      end select
    end do
    if (ieee_support_underflow_control(1.0_wp)) call ieee_set_underflow_mode(gradual)
  end subroutine run_share
end module sph_varying
