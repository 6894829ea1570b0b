!> Real Fourier transforms of a bundle of rings, of any length.
!>
!> Mode 1 is the mean; modes 2m and 2m + 1 are the real and imaginary parts of order m, so mode q has
!> order q/2. A transform bounces between the two halves of its buffer: `at` says which holds the data.
!> Meanwhile it can prefetch what the caller needs next: `upcoming`.
module sph_fft
  use sph_butterflies, only: radix_2, radix_3, radix_4, radix_5, radix_8, radix_any
  use sph_cache, only: prefetch_stream
  use sph_kinds, only: lanes, pairs, pi, wp
  implicit none
  private
  public :: fft_plan, plan_fft, to_modes, from_modes, filter_orders

  type :: fft_pass
    integer :: radix, stride, length
    real(wp), allocatable :: twiddle(:, :, :), root(:, :)
  end type fft_pass

  type :: fft_plan
    integer :: n
    type(fft_pass), allocatable :: passes(:)
  end type fft_plan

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
    do i = 1, found
      associate (pass => plan%passes(i), p => radices(i))
        pass%radix = p
        pass%stride = product(radices(:i - 1))
        pass%length = n/(pass%stride*p)
        allocate (pass%twiddle(2, p - 1, pass%length), pass%root(2, p))
        do a = 1, p
          pass%root(:, a) = unit_root(a - 1, p)
        end do
        do q = 1, pass%length
          do a = 1, p - 1
            pass%twiddle(:, a, q) = unit_root(a*(q - 1), p*pass%length)
          end do
        end do
      end associate
    end do
  end subroutine plan_fft

  pure integer function next_radix(n) result(p)
    integer, intent(in) :: n

    p = 8
    if (mod(trailz(n), 2) == 1 .and. mod(n, p) == 0) return  ! saves a pass of radix 2
    p = 4
    if (mod(n, p) == 0) return
    p = 2
    do while (mod(n, p) /= 0)
      p = p + 1
    end do
  end function next_radix

  pure function unit_root(power, n) result(root)
    integer, intent(in) :: power, n
    real(wp) :: root(2)

    root = real([cos(2*pi*power/n), -sin(2*pi*power/n)], wp)
  end function unit_root

  !> From values to modes, divided by the length.
  pure subroutine to_modes(plan, buffer, at, upcoming)
    type(fft_plan), intent(in) :: plan
    real(wp), intent(inout) :: buffer(lanes, plan%n, 2)
    integer, intent(inout) :: at
    type(prefetch_stream), intent(inout), optional :: upcoming

    call complex_fft(plan, buffer, at, upcoming)
    call separate(plan%n, buffer(:, :, at), buffer(:, :, 3 - at))
    at = 3 - at
  end subroutine to_modes

  !> The inverse of to_modes.
  pure subroutine from_modes(plan, buffer, at, upcoming)
    type(fft_plan), intent(in) :: plan
    real(wp), intent(inout) :: buffer(lanes, plan%n, 2)
    integer, intent(inout) :: at
    type(prefetch_stream), intent(inout), optional :: upcoming

    call combine(plan%n, buffer(:, :, at), buffer(:, :, 3 - at))
    at = 3 - at
    call complex_fft(plan, buffer, at, upcoming)
  end subroutine from_modes

  !> Multiplies each order of each ring by its gain: to_modes and from_modes, with one pass between them for three.
  pure subroutine filter_orders(plan, gain, buffer, at)
    type(fft_plan), intent(in) :: plan
    real(wp), intent(in) :: gain(lanes, 0:plan%n/2)
    real(wp), intent(inout) :: buffer(lanes, plan%n, 2)
    integer, intent(inout) :: at

    call complex_fft(plan, buffer, at)
    call amplify(plan%n, gain, buffer(:, :, at))
    call complex_fft(plan, buffer, at)
  end subroutine filter_orders

  pure subroutine complex_fft(plan, buffer, at, upcoming)
    type(fft_plan), intent(in) :: plan
    real(wp), intent(inout) :: buffer(lanes, plan%n, 2)
    integer, intent(inout) :: at
    type(prefetch_stream), intent(inout), optional :: upcoming
    integer :: i

    do i = 1, size(plan%passes)
      call run_pass(plan%passes(i), plan%n, buffer(:, :, at), buffer(:, :, 3 - at), upcoming)
      at = 3 - at
    end do
  end subroutine complex_fft

  pure subroutine run_pass(pass, n, x, y, upcoming)
    type(fft_pass), intent(in) :: pass
    integer, intent(in) :: n
    real(wp), intent(in) :: x(lanes, n)
    real(wp), intent(out) :: y(lanes, n)
    type(prefetch_stream), intent(inout), optional :: upcoming

    select case (pass%radix)
    case (2)
      call radix_2(pass%stride, pass%length, pass%twiddle, x, y, upcoming)
    case (3)
      call radix_3(pass%stride, pass%length, pass%twiddle, x, y, upcoming)
    case (4)
      call radix_4(pass%stride, pass%length, pass%twiddle, x, y, upcoming)
    case (5)
      call radix_5(pass%stride, pass%length, pass%twiddle, x, y, upcoming)
    case (8)
      call radix_8(pass%stride, pass%length, pass%twiddle, x, y, upcoming)
    case default
      call radix_any(pass%radix, pass%stride, pass%length, pass%twiddle, pass%root, x, y, upcoming)
    end select
  end subroutine run_pass

  !> Splits the transform of a + ib into those of the real rings a and b.
  pure subroutine separate(n, z, modes)
    integer, intent(in) :: n
    real(wp), intent(in) :: z(pairs, 2, 0:n - 1)
    real(wp), intent(out) :: modes(pairs, 2, n)
    real(wp) :: half
    integer :: m, l

    half = 0.5_wp/n
    modes(:, :, 1) = 2*half*z(:, :, 0)
    if (mod(n, 2) == 0) modes(:, :, n) = 2*half*z(:, :, n/2)
    do m = 1, (n - 1)/2
      !$omp simd
      do l = 1, pairs
        modes(l, 1, 2*m) = half*(z(l, 1, m) + z(l, 1, n - m))
        modes(l, 2, 2*m) = half*(z(l, 2, m) + z(l, 2, n - m))
        modes(l, 1, 2*m + 1) = half*(z(l, 2, m) - z(l, 2, n - m))
        modes(l, 2, 2*m + 1) = half*(z(l, 1, n - m) - z(l, 1, m))
      end do
    end do
  end subroutine separate

  !> Builds the spectrum of a + ib with its orders reversed, so that a forward transform inverts it.
  pure subroutine combine(n, modes, z)
    integer, intent(in) :: n
    real(wp), intent(in) :: modes(pairs, 2, n)
    real(wp), intent(out) :: z(pairs, 2, 0:n - 1)
    integer :: m, l

    z(:, :, 0) = modes(:, :, 1)
    if (mod(n, 2) == 0) z(:, :, n/2) = modes(:, :, n)
    do m = 1, (n - 1)/2
      !$omp simd
      do l = 1, pairs
        z(l, 1, n - m) = modes(l, 1, 2*m) - modes(l, 2, 2*m + 1)
        z(l, 2, n - m) = modes(l, 2, 2*m) + modes(l, 1, 2*m + 1)
        z(l, 1, m) = modes(l, 1, 2*m) + modes(l, 2, 2*m + 1)
        z(l, 2, m) = modes(l, 2, 2*m) - modes(l, 1, 2*m + 1)
      end do
    end do
  end subroutine combine

  !> `separate`, the gain and `combine`, in place.
  pure subroutine amplify(n, gain, z)
    integer, intent(in) :: n
    real(wp), intent(in) :: gain(pairs, 2, 0:n/2)
    real(wp), intent(inout) :: z(pairs, 2, 0:n - 1)
    real(wp) :: half, a_re, a_im, b_re, b_im
    integer :: m, mirror, l

    half = 0.5_wp/n
    do m = 0, n/2
      mirror = merge(0, n - m, m == 0)
      !$omp simd
      do l = 1, pairs
        a_re = half*gain(l, 1, m)*(z(l, 1, m) + z(l, 1, mirror))
        a_im = half*gain(l, 1, m)*(z(l, 2, m) - z(l, 2, mirror))
        b_re = half*gain(l, 2, m)*(z(l, 2, m) + z(l, 2, mirror))
        b_im = half*gain(l, 2, m)*(z(l, 1, mirror) - z(l, 1, m))
        z(l, 1, mirror) = a_re - b_im
        z(l, 2, mirror) = b_re + a_im
        z(l, 1, m) = a_re + b_im
        z(l, 2, m) = b_re - a_im
      end do
    end do
  end subroutine amplify
end module sph_fft
