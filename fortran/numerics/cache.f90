!> Cache lines: where they start, and a request for them ahead of their use. No result depends on either.
!>
!> The hardware prefetches one long stream by itself, but loses track of the many short ones that a bundle makes. It drops
!> requests beyond about 60 cache lines at a time, so ask for a ring or three, and compute in between.
module sph_cache
  use, intrinsic :: iso_c_binding, only: c_double, c_int, c_intptr_t, c_loc
  implicit none
  private
  public :: prefetch, first_aligned

  interface
    !> `count` values, from `ahead` places after `origin` on. They may lie outside its array.
    pure subroutine prefetch(origin, ahead, count) bind(c, name="sph_prefetch")
      import :: c_double, c_int
      implicit none
      real(c_double), intent(in) :: origin
      integer(c_int), value :: ahead, count
    end subroutine prefetch
  end interface

contains

  !> The first of the values that starts a cache line: at most the eighth.
  integer function first_aligned(values)
    real(c_double), intent(in), target :: values(8)

    first_aligned = 1 + int(modulo(-transfer(c_loc(values), 0_c_intptr_t)/8, 8_c_intptr_t))
  end function first_aligned
end module sph_cache
