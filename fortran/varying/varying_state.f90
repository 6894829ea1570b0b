!> What a model holds for its coefficients that vary. The large arrays are lent by the caller.
module sph_varying_state
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_null_ptr
  use sph_chains, only: report_size
  use sph_strain_metrics, only: chord_type
  use sph_kinds, only: dp, int64, lanes, wp
  use sph_local_field, only: local_field
  use sph_local_sweeps, only: sweep_type
  use sph_mesh, only: has_face, mesh_type
  use sph_planes, only: plane
  use sph_state, only: flow_state
  use sph_stress_force, only: stress_surfaces
  implicit none
  private
  public :: varying_state, varying_at, scratch_size, lend_shared

  type :: varying_state
    type(chord_type) :: chords
    type(local_field), allocatable :: fields(:)  ! the velocity first, if it is among them
    logical :: viscous                           ! whether it is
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
      own%viscous = size(viscosity, kind=int64) > 0
      if (.not. own%viscous) return
      as_scalar(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, 4:4) => viscosity
      do direction = 1, 3
        do side = 1, 2
          if (.not. has_face(m, side, direction)) cycle
          do field = 1, 3
            s%boundaries(side, direction, field)%viscosity => plane(m, as_scalar, 4, side, direction, 1)
            s%boundaries(side, direction, field)%behind => plane(m, as_scalar, 4, side, direction, 2)
          end do
        end do
      end do
    end associate
  end subroutine lend_shared
end module sph_varying_state
