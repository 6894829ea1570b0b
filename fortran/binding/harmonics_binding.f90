!> What f2py sees of the harmonics. python/sphcore/_solver/harmonics.py is the only caller.
module harmonics_core
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: create_harmonics, destroy_harmonics, eigenvalues, run_transform

contains

  !> `modes` are the first and the last of this process. `sizes` are the rows of a mode, and the rings that they stand for.
  subroutine create_harmonics(state, routines, corners, folded, weighted, link, ring, area, kappa2, modes, threads, &
                              handle, sizes, status, nc, nl)
    use, intrinsic :: iso_c_binding, only: c_loc
    use sph_handles, only: library_at, state_of
    use sph_harmonics, only: harmonics_type, make_harmonics, surface_operator
    use sph_state, only: flow_state
    integer, intent(in) :: nc, nl, modes(2), threads
    integer(int64), intent(in) :: state, routines(3)
    logical, intent(in) :: corners, folded, weighted
    real(real64), intent(in) :: link(nc + 1), ring(nc + 2), area(nc + 2), kappa2(nl)
    integer(int64), intent(out) :: handle
    integer, intent(out) :: sizes(2), status
    type(flow_state), pointer :: s
    type(harmonics_type), pointer :: h
    type(surface_operator) :: operator
    logical :: failed

    s => state_of(state)
    operator%corners = corners
    operator%folded = folded
    allocate (operator%link(0:nc), source=link)
    allocate (operator%ring(0:nc + 1), source=ring)
    allocate (operator%area(0:nc + 1), source=area)
    allocate (operator%kappa2(0:nl - 1), source=kappa2)
    allocate (h)
    failed = .false.
    call make_harmonics(s%mesh, library_at(routines), operator, weighted, modes(1), modes(2), threads, h, failed)
    handle = transfer(c_loc(h), handle)
    sizes = [h%transform%rows, h%j1 - h%j0 + 1]
    status = merge(1, 0, failed)
  end subroutine create_harmonics

  subroutine destroy_harmonics(handle)
    use sph_harmonics, only: harmonics_at, harmonics_type
    integer(int64), intent(in) :: handle
    type(harmonics_type), pointer :: h

    h => harmonics_at(handle)
    deallocate (h)
  end subroutine destroy_harmonics

  subroutine eigenvalues(handle, rows, modes, values)
    use sph_harmonics, only: harmonics_at, harmonics_type
    integer(int64), intent(in) :: handle
    integer, intent(in) :: rows, modes
    real(real64), intent(out) :: values(rows, modes)
    type(harmonics_type), pointer :: h

    h => harmonics_at(handle)
    values = h%values(:, h%order(h%first_mode:h%last_mode))
  end subroutine eigenvalues

  !> The half of a transform that works `by_layer`, or the other. `outer` is the block that is nearer to the field.
  subroutine run_transform(handle, by_layer, forward, threads, layers, outer, inner)
    !f2py threadsafe
    use sph_field_transform, only: transform_layers, transform_modes
    use sph_handles, only: memory_at
    use sph_harmonics, only: harmonics_at, harmonics_type
    use sph_kinds, only: wp
    integer(int64), intent(in) :: handle, outer(2), inner(2)
    logical, intent(in) :: by_layer, forward
    integer, intent(in) :: threads, layers
    type(harmonics_type), pointer :: h
    real(wp), pointer, contiguous :: x(:), y(:)

    h => harmonics_at(handle)
    x => memory_at(outer)
    y => memory_at(inner)
    if (by_layer) then
      call transform_layers(h%transform, forward, threads, layers, x, y)
    else
      call transform_modes(h, forward, threads, layers, x, y)
    end if
  end subroutine run_transform
end module harmonics_core
