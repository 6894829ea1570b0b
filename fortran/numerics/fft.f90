!> Real Fourier transforms of a bundle of rings, of any length. Two rings share one complex transform.
!>
!> Mode 1 is the mean; modes 2m and 2m + 1 are the real and imaginary parts of order m, so mode q has order q/2.
!> A transform can prefetch what the caller needs next: `upcoming`.
module sph_fft
  use sph_cache, only: prefetch_stream
  use sph_complex_fft, only: fft_plan, plan_fft, scramble, unscramble
  use sph_kinds, only: lanes, pairs, wp
  implicit none
  private
  public :: fft_plan, plan_fft, analyse, synthesise, to_modes, from_modes, filter_orders

contains

  !> From values to modes, divided by the length. It spoils the values.
  pure subroutine analyse(plan, values, modes, upcoming)
    type(fft_plan), intent(in) :: plan
    real(wp), intent(inout), dimension(lanes, plan%n) :: values, modes
    type(prefetch_stream), intent(inout), optional :: upcoming

    call scramble(plan, 1, plan%n, values, upcoming)
    call separate(plan%n, plan%place, values, modes)
  end subroutine analyse

  !> Its inverse.
  pure subroutine synthesise(plan, modes, values, upcoming)
    type(fft_plan), intent(in) :: plan
    real(wp), intent(in) :: modes(lanes, plan%n)
    real(wp), intent(out) :: values(lanes, plan%n)
    type(prefetch_stream), intent(inout), optional :: upcoming

    call combine(plan%n, plan%place, modes, values)
    call unscramble(plan, 1, plan%n, values, upcoming)
  end subroutine synthesise

  !> The same between the two halves of a buffer: `at` says which holds the data.
  pure subroutine to_modes(plan, buffer, at, upcoming)
    type(fft_plan), intent(in) :: plan
    real(wp), intent(inout) :: buffer(lanes, plan%n, 2)
    integer, intent(inout) :: at
    type(prefetch_stream), intent(inout), optional :: upcoming

    call analyse(plan, buffer(:, :, at), buffer(:, :, 3 - at), upcoming)
    at = 3 - at
  end subroutine to_modes

  pure subroutine from_modes(plan, buffer, at, upcoming)
    type(fft_plan), intent(in) :: plan
    real(wp), intent(inout) :: buffer(lanes, plan%n, 2)
    integer, intent(inout) :: at
    type(prefetch_stream), intent(inout), optional :: upcoming

    call synthesise(plan, buffer(:, :, at), buffer(:, :, 3 - at), upcoming)
    at = 3 - at
  end subroutine from_modes

  !> Multiplies each order of each ring by its gain: to_modes and from_modes, with one pass between them for three.
  pure subroutine filter_orders(plan, gain, values)
    type(fft_plan), intent(in) :: plan
    real(wp), intent(in) :: gain(lanes, 0:plan%n/2)
    real(wp), intent(inout) :: values(lanes, plan%n)

    call scramble(plan, 1, plan%n, values)
    call amplify(plan%n, plan%place, gain, values)
    call unscramble(plan, 1, plan%n, values)
  end subroutine filter_orders

  !> Splits the transform of a + ib into those of the real rings a and b.
  pure subroutine separate(n, place, z, modes)
    integer, intent(in) :: n, place(0:n)
    real(wp), intent(in) :: z(pairs, 2, n)
    real(wp), intent(out) :: modes(pairs, 2, n)
    real(wp) :: half
    integer :: m, own, mirror, l

    half = 0.5_wp/n
    modes(:, :, 1) = 2*half*z(:, :, 1)
    if (mod(n, 2) == 0) modes(:, :, n) = 2*half*z(:, :, place(n/2))
    do m = 1, (n - 1)/2
      own = place(m)
      mirror = place(n - m)
      !$omp simd
      do l = 1, pairs
        modes(l, 1, 2*m) = half*(z(l, 1, own) + z(l, 1, mirror))
        modes(l, 2, 2*m) = half*(z(l, 2, own) + z(l, 2, mirror))
        modes(l, 1, 2*m + 1) = half*(z(l, 2, own) - z(l, 2, mirror))
        modes(l, 2, 2*m + 1) = half*(z(l, 1, mirror) - z(l, 1, own))
      end do
    end do
  end subroutine separate

  !> Builds the spectrum of a + ib with its orders reversed, so that a forward transform inverts it.
  pure subroutine combine(n, place, modes, z)
    integer, intent(in) :: n, place(0:n)
    real(wp), intent(in) :: modes(pairs, 2, n)
    real(wp), intent(out) :: z(pairs, 2, n)
    integer :: m, own, mirror, l

    z(:, :, 1) = modes(:, :, 1)
    if (mod(n, 2) == 0) z(:, :, place(n/2)) = modes(:, :, n)
    do m = 1, (n - 1)/2
      own = place(m)
      mirror = place(n - m)
      !$omp simd
      do l = 1, pairs
        z(l, 1, mirror) = modes(l, 1, 2*m) - modes(l, 2, 2*m + 1)
        z(l, 2, mirror) = modes(l, 2, 2*m) + modes(l, 1, 2*m + 1)
        z(l, 1, own) = modes(l, 1, 2*m) + modes(l, 2, 2*m + 1)
        z(l, 2, own) = modes(l, 2, 2*m) - modes(l, 1, 2*m + 1)
      end do
    end do
  end subroutine combine

  !> `separate`, the gain and `combine`, in place.
  pure subroutine amplify(n, place, gain, z)
    integer, intent(in) :: n, place(0:n)
    real(wp), intent(in) :: gain(pairs, 2, 0:n/2)
    real(wp), intent(inout) :: z(pairs, 2, n)
    real(wp) :: half, a_re, a_im, b_re, b_im
    integer :: m, own, mirror, l

    half = 0.5_wp/n
    do m = 0, n/2
      own = place(m)
      mirror = place(n - m)
      !$omp simd
      do l = 1, pairs
        a_re = half*gain(l, 1, m)*(z(l, 1, own) + z(l, 1, mirror))
        a_im = half*gain(l, 1, m)*(z(l, 2, own) - z(l, 2, mirror))
        b_re = half*gain(l, 2, m)*(z(l, 2, own) + z(l, 2, mirror))
        b_im = half*gain(l, 2, m)*(z(l, 1, mirror) - z(l, 1, own))
        z(l, 1, mirror) = a_re - b_im
        z(l, 2, mirror) = b_re + a_im
        z(l, 1, own) = a_re + b_im
        z(l, 2, own) = b_re - a_im
      end do
    end do
  end subroutine amplify
end module sph_fft
