!> Solves (1 - b D) x = d on `pairs` rings, where D is the plain second difference and b varies by ring.
!> It leaves them side by side in x.
module sph_ring_solver
  use sph_kinds, only: pairs, wp
  implicit none
  private
  public :: ring_factors, factor_rings, solve_periodic_rings, solve_bounded_rings

  real(wp), parameter :: negligible = epsilon(1.0_wp)/16

  !> With S the shift round a periodic ring, 1 - b D = (1 - rho S)(1 - rho/S)/(1 - rho)^2.
  type :: ring_factors
    real(wp) :: b(pairs), rho(pairs), closure(pairs)
    integer :: reach  ! the powers of rho vanish after so many points; if they do not, `closure` sums their turns round the ring
  end type ring_factors

contains

  pure subroutine factor_rings(n, b, factors)
    integer, intent(in) :: n
    real(wp), intent(in) :: b(pairs)
    type(ring_factors), intent(out) :: factors
    real(wp) :: largest
    integer :: l

    largest = negligible
    !$omp simd reduction(max:largest)
    do l = 1, pairs
      factors%b(l) = b(l)
      factors%rho(l) = min(2*b(l)/(1 + 2*b(l) + sqrt(1 + 4*b(l))), 1 - 4*epsilon(b))
      largest = max(largest, factors%rho(l))
    end do
    factors%reach = ceiling(min(real(n, wp), log(negligible)/min(log(largest), -negligible)))
    factors%closure = 1
    if (factors%reach == n) factors%closure = 1/(1 - power(factors%rho, n))
  end subroutine factor_rings

  !> By squaring, and clear of subnormal numbers.
  pure function power(base, exponent)
    real(wp), intent(in) :: base(pairs)
    integer, intent(in) :: exponent
    real(wp) :: power(pairs)
    integer :: bit

    power = 1
    do bit = bit_size(exponent) - leadz(exponent) - 1, 0, -1
      power = max(power, negligible)**2
      if (btest(exponent, bit)) power = power*base
    end do
  end function power

  !> Two sweeps, and no division per point. It may read and write one point past the end.
  pure subroutine solve_periodic_rings(n, ld, factors, rings, x)
    integer, value :: n, ld
    type(ring_factors), intent(in) :: factors
    real(wp), intent(in) :: rings(0:ld - 1, pairs)
    real(wp), intent(out) :: x(pairs, ld)
    real(wp) :: y(pairs)
    integer :: i, l

    associate (rho => factors%rho)
      call sweep_east(n, ld, rho, rings, x)
      y = rho*factors%closure*x(:, n)  ! what should have come in across the seam
      do i = 1, factors%reach, 2
        !$omp simd
        do l = 1, pairs
          x(l, i) = x(l, i) + y(l)
          x(l, i + 1) = x(l, i + 1) + rho(l)*y(l)
          y(l) = rho(l)**2*y(l)
        end do
      end do
      call sweep_west(n, rho, factors%closure*geometric_sum(factors%reach, rho, x), x)
    end associate
  end subroutine solve_periodic_rings

  !> x = ring + rho x, from zero. Two points wait for one result.
  pure subroutine sweep_east(n, ld, rho, rings, x)
    integer, value :: n, ld
    real(wp), intent(in) :: rho(pairs), rings(0:ld - 1, pairs)
    real(wp), intent(out) :: x(pairs, ld)
    real(wp) :: y(pairs)
    integer :: i, l

    y = 0
    do i = 1, n, 2
      !$omp simd
      do l = 1, pairs
        x(l, i) = rings(i, l) + rho(l)*y(l)
        y(l) = (rings(i + 1, l) + rho(l)*rings(i, l)) + rho(l)**2*y(l)
        x(l, i + 1) = y(l)
      end do
    end do
  end subroutine sweep_east

  !> x(1) + rho x(2) + rho^2 x(3) + ..., over n points.
  pure function geometric_sum(n, rho, x) result(y)
    integer, value :: n
    real(wp), intent(in) :: rho(pairs), x(pairs, n)
    real(wp) :: y(pairs)
    integer :: i, l

    y = 0
    do i = n, n - mod(n, 4) + 1, -1
      call recur(x(:, i), rho, y)
    end do
    do i = n - mod(n, 4), 4, -4
      !$omp simd
      do l = 1, pairs
        y(l) = ((x(l, i - 3) + rho(l)*x(l, i - 2)) + rho(l)**2*(x(l, i - 1) + rho(l)*x(l, i))) + rho(l)**4*y(l)
      end do
    end do
  end function geometric_sum

  !> Replaces each x by (1 - rho)^2 times y = x + rho y. Four points wait for one result.
  pure subroutine sweep_west(n, rho, start, x)
    integer, value :: n
    real(wp), intent(in) :: rho(pairs), start(pairs)
    real(wp), intent(inout) :: x(pairs, n)
    real(wp) :: y(pairs), gain(pairs), one, two, three, four, second
    integer :: i, l

    y = start
    gain = (1 - rho)**2
    do i = n, n - mod(n, 4) + 1, -1
      call recur(x(:, i), rho, y)
      x(:, i) = gain*y
    end do
    do i = n - mod(n, 4), 4, -4
      !$omp simd
      do l = 1, pairs
        one = x(l, i)
        two = x(l, i - 1) + rho(l)*one
        three = x(l, i - 2)
        four = (x(l, i - 3) + rho(l)*three) + rho(l)**2*two
        second = two + rho(l)**2*y(l)
        x(l, i) = gain(l)*(one + rho(l)*y(l))
        x(l, i - 1) = gain(l)*second
        x(l, i - 2) = gain(l)*(three + rho(l)*second)
        y(l) = four + rho(l)**4*y(l)
        x(l, i - 3) = gain(l)*y(l)
      end do
    end do
  end subroutine sweep_west

  pure subroutine recur(x, rho, y)
    real(wp), intent(in) :: x(pairs), rho(pairs)
    real(wp), intent(inout) :: y(pairs)
    integer :: l

    !$omp simd
    do l = 1, pairs
      y(l) = x(l) + rho(l)*y(l)
    end do
  end subroutine recur

  !> Beyond each end, x is `slope` times its neighbour. `backward` is scratch.
  pure subroutine solve_bounded_rings(n, ld, b, slope, rings, x, backward)
    integer, value :: n, ld
    real(wp), intent(in) :: b(pairs), slope(2), rings(0:ld - 1, pairs)
    real(wp), intent(out) :: x(pairs, n), backward(pairs, n)
    real(wp) :: previous(pairs), y(pairs), diagonal, scale
    integer :: i, l

    do i = 1, n
      !$omp simd
      do l = 1, pairs
        x(l, i) = rings(i, l)
      end do
    end do
    previous = slope(1)
    y = 0
    do i = 1, n
      diagonal = 2 - merge(slope(2), 0.0_wp, i == n)
      !$omp simd
      do l = 1, pairs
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
