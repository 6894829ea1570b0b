!> The FFT against the sums that define it, for every radix and for primes.
program test_fft
  use checks, only: expect_below, noise
  use sph_fft, only: fft_plan, filter_orders, from_modes, plan_fft, to_modes
  use sph_kinds, only: dp, lanes, pi
  implicit none
  integer, parameter :: longer(*) = [64, 96, 98, 100, 121, 128, 202, 210, 256, 264, 640]
  integer :: i

  do i = 2, 40
    call check_length(i)
  end do
  do i = 1, size(longer)
    call check_length(longer(i))
  end do

contains

  subroutine check_length(n)
    integer, intent(in) :: n
    type(fft_plan) :: plan
    real(dp) :: values(lanes, n), exact(lanes, n), buffer(lanes, n, 2), angle(n), gain(lanes, 0:n/2)
    integer :: i, q, at

    values = reshape(noise([(i, i=1, lanes*n)]), [lanes, n])
    do q = 1, n
      angle = 2*pi*[(mod(i*(q/2), n), i=0, n - 1)]/n
      exact(:, q) = matmul(values, merge(cos(angle), -sin(angle), q == 1 .or. mod(q, 2) == 0))/n
    end do
    call plan_fft(n, plan)
    buffer(:, :, 1) = values
    at = 1
    call to_modes(plan, buffer, at)
    call expect_below("modes", maxval(abs(buffer(:, :, at) - exact)), 2e-15_dp)
    call from_modes(plan, buffer, at)
    call expect_below("round trip", maxval(abs(buffer(:, :, at) - values)), 1e-14_dp)
    gain = reshape(noise([(-i, i=1, size(gain))]), shape(gain))
    call filter_orders(plan, gain, buffer(:, :, at))
    call to_modes(plan, buffer, at)
    call expect_below("filter", maxval(abs(buffer(:, :, at) - gain(:, [(q/2, q=1, n)])*exact)), 4e-15_dp)
  end subroutine check_length
end program test_fft
