!> Stands in for prefetch.c where the C compiler's code cannot be inlined into Fortran: a call would cost more than it saves.
module sph_no_prefetch
  use, intrinsic :: iso_c_binding, only: c_intptr_t
  implicit none
  private
  public :: ignore

contains

  pure subroutine ignore(address) bind(c, name="sph_prefetch")
    integer(c_intptr_t), value :: address

    address = 0
  end subroutine ignore
end module sph_no_prefetch
