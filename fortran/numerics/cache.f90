!> Cache lines: where they start, and requests for them ahead of their use. No result depends on either.
!>
!> The hardware prefetches one long stream by itself, but only while that is being read, and it loses track of many short ones.
!> It also drops requests that come faster than the memory answers. So loops ask for a line at a time, between their sums.
!> That pays only because the build inlines the request.
module sph_cache
  use, intrinsic :: iso_c_binding, only: c_intptr_t, c_loc
  use sph_kinds, only: int64, wp
  implicit none
  private
  public :: line, lead, prefetch, prefetch_run, prefetch_stream, stream_from, prefetch_next, first_aligned

  integer(c_intptr_t), parameter :: bytes = storage_size(1.0_wp)/8
  integer, parameter :: line = 64/bytes  ! values in a cache line
  !> How many values ahead a loop prefetches its own input. From much farther, a line leaves the innermost cache unused.
  integer, parameter :: lead = 28*line

  !> What a later loop will read. Any loop that leaves the memory idle can work it off.
  type :: prefetch_stream
    integer(c_intptr_t) :: next
  end type prefetch_stream

  interface
    pure subroutine request(address) bind(c, name="sph_prefetch")
      import :: c_intptr_t
      implicit none
      integer(c_intptr_t), value :: address
    end subroutine request
  end interface

contains

  pure integer(c_intptr_t) function address_of(x)
    real(wp), intent(in), target :: x

    address_of = transfer(c_loc(x), address_of)
  end function address_of

  !> The line `ahead` values after `origin`. It may lie outside that array.
  pure subroutine prefetch(origin, ahead)
    real(wp), intent(in) :: origin
    integer, value :: ahead

    call request(address_of(origin) + bytes*ahead)
  end subroutine prefetch

  !> The lines of `count` values from there on.
  pure subroutine prefetch_run(origin, ahead, count)
    real(wp), intent(in) :: origin
    integer(int64), value :: ahead
    integer, value :: count
    integer :: i

    do i = 0, count - 1, line
      call request(address_of(origin) + bytes*int(ahead + i, c_intptr_t))
    end do
  end subroutine prefetch_run

  pure type(prefetch_stream) function stream_from(origin)
    real(wp), intent(in) :: origin

    stream_from%next = address_of(origin)
  end function stream_from

  !> The next lines of the stream, if there is one.
  pure subroutine prefetch_next(lines, stream)
    integer, value :: lines
    type(prefetch_stream), intent(inout), optional :: stream
    integer :: i

    if (.not. present(stream)) return
    do i = 0, lines - 1
      call request(stream%next + bytes*line*i)
    end do
    stream%next = stream%next + bytes*line*lines
  end subroutine prefetch_next

  !> The first of the values that starts a cache line.
  pure integer function first_aligned(values)
    real(wp), intent(in) :: values(line)

    first_aligned = 1 + int(modulo(-address_of(values(1))/bytes, int(line, c_intptr_t)))
  end function first_aligned
end module sph_cache
