!> Complex Fourier transforms of `pairs` rings side by side, of any length, in place.
!>
!> The orders are never sorted: `scramble` leaves order m at place(m), and `unscramble` takes it from there. After the first
!> pass the ring falls into blocks, and each is finished while it is in the innermost cache.
module sph_complex_fft
  use sph_butterflies, only: after, before, never, radix_2, radix_3, radix_4, radix_5, radix_8, radix_any
  use sph_cache, only: prefetch_stream
  use sph_kinds, only: lanes, pi, wp
  implicit none
  private
  public :: fft_plan, plan_fft, scramble, unscramble

  type :: fft_pass
    integer :: radix, length  ! it acts on blocks of radix*length points
    real(wp), allocatable :: twiddle(:, :, :), root(:, :)
  end type fft_pass

  type :: fft_plan
    integer :: n
    type(fft_pass), allocatable :: passes(:)
    integer, allocatable :: place(:)  ! (0:n), of each order; order n is order 0
  end type fft_plan

  !> The points of a block that stays in the innermost cache: 16 kB.
  integer, parameter :: cached = 2**17/(lanes*storage_size(1.0_wp))

contains

  pure subroutine plan_fft(n, plan)
    integer, intent(in) :: n
    type(fft_plan), intent(out) :: plan
    integer :: radices(bit_size(n)), found, rest, i, a, q

    found = 0
    rest = n
    do while (rest > 1)
      found = found + 1
      radices(found) = next_radix(rest)
      rest = rest/radices(found)
    end do
    plan%n = n
    allocate (plan%passes(found))
    allocate (plan%place(0:n), source=1)
    do i = 1, found
      associate (pass => plan%passes(i), p => radices(i), blocks => product(radices(:i - 1)))
        pass%radix = p
        pass%length = n/(blocks*p)
        pass%root = reshape([(unit_root(a, p), a=0, p - 1)], [2, p])
        pass%twiddle = reshape([((unit_root(a*q, p*pass%length), a=1, p - 1), q=0, pass%length - 1)], [2, p - 1, pass%length])
        plan%place(:) = plan%place + [(mod(q/blocks, p)*pass%length, q=0, n)]
      end associate
    end do
  end subroutine plan_fft

  !> Odd factors go first. Radix 8 is short of registers, so it goes last, where there are no twiddle factors.
  pure integer function next_radix(n) result(p)
    integer, intent(in) :: n

    if (popcnt(n) == 1) then
      p = merge(8, min(n, 4), n == 8)
      return
    end if
    p = 3
    do while (mod(n, p) /= 0)
      p = p + 2
    end do
  end function next_radix

  pure function unit_root(power, n)
    integer, intent(in) :: power, n
    real(wp) :: unit_root(2)

    unit_root = real([cos(2*pi*power/n), -sin(2*pi*power/n)], wp)
  end function unit_root

  !> From values to orders, by the passes from `first` on, for one block of n points.
  pure recursive subroutine scramble(plan, first, n, x, upcoming)
    type(fft_plan), intent(in) :: plan
    integer, value :: first, n
    real(wp), intent(inout) :: x(lanes, n)
    type(prefetch_stream), intent(inout), optional :: upcoming
    integer :: i, block

    do i = first, size(plan%passes)
      call run_pass(plan%passes(i), n, after, x, upcoming)
      if (n <= cached .or. plan%passes(i)%length < cached/4) cycle
      do block = 1, n, plan%passes(i)%length
        call scramble(plan, i + 1, plan%passes(i)%length, x(1, block), upcoming)
      end do
      return
    end do
  end subroutine scramble

  !> Its transpose. Two transforms in a row reverse a ring, so this inverts `scramble` if the orders are reversed in between.
  pure recursive subroutine unscramble(plan, first, n, x, upcoming)
    type(fft_plan), intent(in) :: plan
    integer, value :: first, n
    real(wp), intent(inout) :: x(lanes, n)
    type(prefetch_stream), intent(inout), optional :: upcoming
    integer :: i, block, last

    last = size(plan%passes)
    if (n > cached) then
      if (plan%passes(first)%length >= cached/4) last = first
    end if
    if (last < size(plan%passes)) then
      do block = 1, n, plan%passes(first)%length
        call unscramble(plan, first + 1, plan%passes(first)%length, x(1, block), upcoming)
      end do
    end if
    do i = last, first, -1
      call run_pass(plan%passes(i), n, before, x, upcoming)
    end do
  end subroutine unscramble

  pure subroutine run_pass(pass, n, twiddling, x, upcoming)
    type(fft_pass), intent(in) :: pass
    integer, value :: n, twiddling
    real(wp), intent(inout) :: x(lanes, n)
    type(prefetch_stream), intent(inout), optional :: upcoming

    associate (blocks => n/(pass%radix*pass%length), when => merge(never, twiddling, pass%length == 1))
      select case (pass%radix)
      case (2)
        call radix_2(blocks, pass%length, pass%twiddle, when, x, upcoming)
      case (3)
        call radix_3(blocks, pass%length, pass%twiddle, when, x, upcoming)
      case (4)
        call radix_4(blocks, pass%length, pass%twiddle, when, x, upcoming)
      case (5)
        call radix_5(blocks, pass%length, pass%twiddle, when, x, upcoming)
      case (8)
        call radix_8(blocks, pass%length, pass%twiddle, when, x, upcoming)
      case default
        call radix_any(pass%radix, blocks, pass%length, pass%twiddle, pass%root, when, x, upcoming)
      end select
    end associate
  end subroutine run_pass
end module sph_complex_fft
