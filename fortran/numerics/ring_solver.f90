!> Solves (1 - b D) x = d on a bundle of rings, where D is the plain second difference and b varies by ring.
module sph_ring_solver
  use sph_kinds, only: dp, lanes
  implicit none
  private
  public :: solve_periodic_rings, solve_bounded_rings

  real(dp), parameter :: negligible = epsilon(1.0_dp)/16

contains

  !> With S the shift, 1 - b D = (1 - rho S)(1 - rho/S)/(1 - rho)^2: two sweeps, and no division per point.
  pure subroutine solve_periodic_rings(n, b, x)
    integer, intent(in) :: n
    real(dp), intent(in) :: b(lanes)
    real(dp), intent(inout) :: x(lanes, n)
    real(dp) :: rho(lanes), closure(lanes), y(lanes)
    integer :: reach

    rho = 2*b/(1 + 2*b + sqrt(1 + 4*b))
    ! A sweep starts from a geometric sum round the ring, whose terms vanish after `reach` points.
    reach = ceiling(min(real(n, dp), log(negligible)/min(log(max(maxval(rho), negligible)), -negligible)))
    closure = 1
    if (reach == n) closure = 1/(1 - power(rho, n))
    y = closure*geometric_sum(n, n - reach + 1, reach, 1, rho, x)
    call sweep(n, 1, 1, rho, (1 - rho)**2, y, x)
    y = closure*geometric_sum(n, reach, reach, -1, rho, x)
    call sweep(n, n, -1, rho, spread(1.0_dp, 1, lanes), y, x)
  end subroutine solve_periodic_rings

  !> By squaring, and clear of subnormal numbers.
  pure function power(base, exponent)
    real(dp), intent(in) :: base(lanes)
    integer, intent(in) :: exponent
    real(dp) :: power(lanes)
    integer :: bit

    power = 1
    do bit = bit_size(exponent) - leadz(exponent) - 1, 0, -1
      power = max(power, negligible)**2
      if (btest(exponent, bit)) power = power*base
    end do
  end function power

  !> What a sweep over `count` points from `first` on would end with, if it started from zero.
  pure function geometric_sum(n, first, count, stride, rho, x) result(y)
    integer, value :: n, first, count, stride
    real(dp), intent(in) :: rho(lanes), x(lanes, n)
    real(dp) :: y(lanes)
    integer :: i, l

    y = 0
    if (mod(count, 2) == 1) y = x(:, first)
    do i = first + stride*mod(count, 2), first + stride*(count - 2), 2*stride
      !$omp simd
      do l = 1, lanes
        y(l) = (x(l, i + stride) + rho(l)*x(l, i)) + rho(l)**2*y(l)
      end do
    end do
  end function geometric_sum

  !> Replaces each x by gain times y = x + rho y. Two points go at a time, which halves the wait for y.
  pure subroutine sweep(n, first, stride, rho, gain, start, x)
    integer, value :: n, first, stride
    real(dp), intent(in) :: rho(lanes), gain(lanes), start(lanes)
    real(dp), intent(inout) :: x(lanes, n)
    real(dp) :: y(lanes), here
    integer :: i, l

    y = start
    if (mod(n, 2) == 1) then
      call recur(x(:, first), rho, y)
      x(:, first) = gain*y
    end if
    do i = first + stride*mod(n, 2), first + stride*(n - 2), 2*stride
      !$omp simd
      do l = 1, lanes
        here = x(l, i)
        x(l, i) = gain(l)*(here + rho(l)*y(l))
        y(l) = (x(l, i + stride) + rho(l)*here) + rho(l)**2*y(l)
        x(l, i + stride) = gain(l)*y(l)
      end do
    end do
  end subroutine sweep

  pure subroutine recur(x, rho, y)
    real(dp), intent(in) :: x(lanes), rho(lanes)
    real(dp), intent(inout) :: y(lanes)
    integer :: l

    !$omp simd
    do l = 1, lanes
      y(l) = x(l) + rho(l)*y(l)
    end do
  end subroutine recur

  !> Beyond each end, x is `slope` times its neighbour. `backward` is scratch.
  pure subroutine solve_bounded_rings(n, b, slope, x, backward)
    integer, intent(in) :: n
    real(dp), intent(in) :: b(lanes), slope(2)
    real(dp), intent(inout) :: x(lanes, n)
    real(dp), intent(out) :: backward(lanes, n)
    real(dp) :: previous(lanes), y(lanes), diagonal, scale
    integer :: i, l

    previous = slope(1)
    y = 0
    do i = 1, n
      diagonal = 2 - merge(slope(2), 0.0_dp, i == n)
      !$omp simd
      do l = 1, lanes
        scale = 1/(1 + b(l)*(diagonal - previous(l)))
        y(l) = scale*(x(l, i) + b(l)*y(l))
        previous(l) = b(l)*scale
        x(l, i) = y(l)
        backward(l, i) = previous(l)
      end do
    end do
    do i = n - 1, 1, -1
      call recur(x(:, i), backward(:, i), y)
      x(:, i) = y
    end do
  end subroutine solve_bounded_rings
end module sph_ring_solver
