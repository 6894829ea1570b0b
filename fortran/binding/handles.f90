!> Turns the integers that Python holds into Fortran pointers, and back.
module sph_handles
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_f_procpointer, c_loc, c_null_funptr, c_null_ptr
  use sph_dense, only: dense_library, dgemm_routine, dsyev_routine, gemm_routine
  use sph_kinds, only: dp, int64, wp
  use sph_state, only: flow_state
  implicit none
  private
  public :: new_state, free_state, state_of, memory_at, library_at

contains

  integer(int64) function new_state() result(handle)
    type(flow_state), pointer :: s

    allocate (s)
    handle = transfer(c_loc(s), handle)
  end function new_state

  subroutine free_state(handle)
    integer(int64), intent(in) :: handle
    type(flow_state), pointer :: s

    s => state_of(handle)
    deallocate (s)
  end subroutine free_state

  function state_of(handle) result(s)
    integer(int64), intent(in) :: handle
    type(flow_state), pointer :: s

    call c_f_pointer(transfer(handle, c_null_ptr), s)
  end function state_of

  !> A block is an address and a count of values in the working precision.
  function memory_at(block) result(memory)
    integer(int64), intent(in) :: block(2)
    real(wp), pointer, contiguous :: memory(:)

    call c_f_pointer(transfer(block(1), c_null_ptr), memory, block(2:2))
  end function memory_at

  !> The addresses are those of dgemm, dsyev and sgemm.
  function library_at(addresses) result(library)
    integer(int64), intent(in) :: addresses(3)
    type(dense_library) :: library
    procedure(dgemm_routine), pointer :: dgemm
    procedure(dsyev_routine), pointer :: dsyev
    procedure(gemm_routine), pointer :: gemm

    call c_f_procpointer(transfer(addresses(1), c_null_funptr), dgemm)
    call c_f_procpointer(transfer(addresses(2), c_null_funptr), dsyev)
    call c_f_procpointer(transfer(addresses(merge(1, 3, wp == dp)), c_null_funptr), gemm)
    library%gemm => gemm
    library%dgemm => dgemm
    library%dsyev => dsyev
  end function library_at
end module sph_handles
