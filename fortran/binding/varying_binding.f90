!> What f2py sees of coefficients that vary. python/sphcore/_solver/varying/ is the only caller.
module varying_core
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: create_varying, destroy_varying, lend_varying, lend_local_field, weigh_stage, run_varying, join_radius, dissipation
  public :: survey_coefficient, envelop_layers, envelop_columns

contains

  !> For the fields of these numbers. `room` is the scratch that a thread needs.
  subroutine create_varying(state, fields, harmonic, handle, room, n)
    use, intrinsic :: iso_c_binding, only: c_loc
    use sph_strain_metrics, only: make_chords
    use sph_handles, only: state_of
    use sph_local_field, only: make_local_field
    use sph_means, only: arithmetic_face, harmonic_face
    use sph_state, only: flow_state
    use sph_varying_state, only: scratch_size, varying_state
    integer, intent(in) :: n, fields(n), harmonic(n)
    integer(int64), intent(in) :: state
    integer(int64), intent(out) :: handle
    integer, intent(out) :: room
    type(flow_state), pointer :: s
    type(varying_state), pointer :: own
    integer :: number

    s => state_of(state)
    allocate (own)
    allocate (own%fields(n), own%dissipation(s%mesh%first:s%mesh%last))
    call make_chords(s%mesh, own%chords)
    do number = 1, n
      call make_local_field(s%mesh, own%chords, fields(number), merge(harmonic_face, arithmetic_face, harmonic(number) /= 0), &
                            s%boundaries(:, :, fields(number)), own%fields(number))
    end do
    handle = transfer(c_loc(own), handle)
    room = scratch_size(s%mesh, n)
  end subroutine create_varying

  subroutine destroy_varying(handle)
    use sph_varying_state, only: varying_at, varying_state
    integer(int64), intent(in) :: handle
    type(varying_state), pointer :: own

    own => varying_at(handle)
    deallocate (own)
  end subroutine destroy_varying

  !> The scratch, the viscosity, the reports and the answers. An empty block is one that the model does without.
  subroutine lend_varying(state, handle, blocks)
    use sph_handles, only: memory_at, state_of
    use sph_varying_state, only: lend_shared, varying_at
    integer(int64), intent(in) :: state, handle, blocks(2, 4)

    call lend_shared(state_of(state), varying_at(handle), memory_at(blocks(:, 1)), memory_at(blocks(:, 2)), &
                     memory_at(blocks(:, 3)), memory_at(blocks(:, 4)))
  end subroutine lend_varying

  !> The coefficient, its envelope, the guess, the past and the force of one field.
  subroutine lend_local_field(state, handle, number, blocks)
    use sph_handles, only: memory_at, state_of
    use sph_local_field, only: lend_local
    use sph_state, only: flow_state
    use sph_varying_state, only: varying_at, varying_state
    integer(int64), intent(in) :: state, handle, blocks(2, 5)
    integer, intent(in) :: number
    type(flow_state), pointer :: s
    type(varying_state), pointer :: own

    s => state_of(state)
    own => varying_at(handle)
    call lend_local(s%mesh, own%fields(number), memory_at(blocks(:, 1)), memory_at(blocks(:, 2)), memory_at(blocks(:, 3)), &
                    memory_at(blocks(:, 4)), memory_at(blocks(:, 5)))
  end subroutine lend_local_field

  subroutine weigh_stage(handle, implicit, lead, walls_move)
    use sph_local_sweeps, only: sweep_type
    use sph_varying_state, only: varying_at, varying_state
    integer(int64), intent(in) :: handle
    real(real64), intent(in) :: implicit, lead
    logical, intent(in) :: walls_move
    type(varying_state), pointer :: own

    own => varying_at(handle)
    own%sweep = sweep_type(implicit, walls_move)
    own%lead = lead
  end subroutine weigh_stage

  subroutine run_varying(state, handle, phase)
    !f2py threadsafe
    use sph_handles, only: state_of
    use sph_varying, only: run_phase
    use sph_varying_state, only: varying_at
    integer(int64), intent(in) :: state, handle
    character(len=*), intent(in) :: phase

    call run_phase(state_of(state), varying_at(handle), phase)
  end subroutine run_varying

  !> From the reports of all processes on some rings of nl points, to their answers.
  subroutine join_radius(nl, processes, blocks)
    use sph_chains, only: join_rings
    use sph_handles, only: memory_at
    use sph_kinds, only: wp
    integer, intent(in) :: nl, processes
    integer(int64), intent(in) :: blocks(2, 2)
    real(wp), pointer, contiguous :: answers(:)

    answers => memory_at(blocks(:, 2))
    call join_rings(nl, int(blocks(2, 2)/(2*nl*processes)), processes, memory_at(blocks(:, 1)), answers)
  end subroutine join_radius

  !> Of this process's layers.
  subroutine dissipation(state, handle, layers, results)
    use sph_handles, only: state_of
    use sph_varying, only: run_phase
    use sph_varying_state, only: varying_at, varying_state
    integer(int64), intent(in) :: state, handle
    integer, intent(in) :: layers
    real(real64), intent(out) :: results(layers)
    type(varying_state), pointer :: own

    own => varying_at(handle)
    call run_phase(state_of(state), own, "dissipation")
    results = own%dissipation
  end subroutine dissipation

  !> The blocks are a coefficient and, unless that block is empty, its fourth root.
  subroutine survey_coefficient(state, blocks, rough)
    use sph_envelope, only: survey
    use sph_handles, only: memory_at, state_of
    use sph_kinds, only: wp
    use sph_state, only: flow_state
    integer(int64), intent(in) :: state, blocks(2, 2)
    logical, intent(out) :: rough
    type(flow_state), pointer :: s
    real(wp), pointer, contiguous :: root(:)

    s => state_of(state)
    root => null()  ! and so absent
    if (blocks(2, 2) > 0) root => memory_at(blocks(:, 2))
    call survey(s%mesh, s%threads, memory_at(blocks(:, 1)), rough, root)
  end subroutine survey_coefficient

  !> The blocks are a coefficient, or its fourth `root`, and the envelope of that.
  subroutine envelop_layers(state, root, blocks)
    use sph_envelope, only: envelop_angles
    use sph_handles, only: memory_at, state_of
    use sph_kinds, only: wp
    use sph_state, only: flow_state
    integer(int64), intent(in) :: state, blocks(2, 2)
    logical, intent(in) :: root
    type(flow_state), pointer :: s
    real(wp), pointer, contiguous :: bound(:)

    s => state_of(state)
    bound => memory_at(blocks(:, 2))
    call envelop_angles(s%mesh, s%threads, root, memory_at(blocks(:, 1)), bound)
  end subroutine envelop_layers

  subroutine envelop_columns(state, root, blocks, raised)
    use sph_envelope, only: envelop_radius
    use sph_handles, only: memory_at, state_of
    use sph_kinds, only: wp
    use sph_state, only: flow_state
    integer(int64), intent(in) :: state, blocks(2, 2)
    logical, intent(in) :: root
    logical, intent(out) :: raised
    type(flow_state), pointer :: s
    real(wp), pointer, contiguous :: bound(:)

    s => state_of(state)
    bound => memory_at(blocks(:, 2))
    call envelop_radius(s%mesh, s%threads, root, bound, raised)
  end subroutine envelop_columns
end module varying_core
