!> Solves (1 - b D) x = d on a bundle of rings, where D is the plain second difference and b varies by ring.
module sph_ring_solver
  use sph_kinds, only: dp, lanes
  implicit none
  private
  public :: solve_periodic_rings, solve_bounded_rings

contains

  !> With S the shift, 1 - b D = (1 - rho S)(1 - rho/S)/(1 - rho)^2: two sweeps, and no division per point.
  pure subroutine solve_periodic_rings(n, b, x)
    integer, intent(in) :: n
    real(dp), intent(in) :: b(lanes)
    real(dp), intent(inout) :: x(lanes, n)
    real(dp) :: rho(lanes), gain(lanes), closure(lanes), y(lanes), largest, tail
    integer :: i, reach

    rho = 2*b/(1 + 2*b + sqrt(1 + 4*b))
    gain = (1 - rho)**2
    ! A sweep starts from a geometric sum round the ring, whose terms vanish after `reach` points.
    largest = maxval(rho)
    tail = 1
    reach = 0
    do while (reach < n .and. tail > epsilon(tail)/16)
      tail = tail*largest
      reach = reach + 1
    end do
    closure = 1
    if (reach == n) closure = 1/(1 - max(rho, 1e-20_dp**(1.0_dp/n))**n)

    y = 0
    do i = n - reach + 1, n
      call recur(x(:, i), rho, y)
    end do
    y = closure*y
    do i = 1, n
      call recur(x(:, i), rho, y)
      x(:, i) = gain*y
    end do
    y = 0
    do i = reach, 1, -1
      call recur(x(:, i), rho, y)
    end do
    y = closure*y
    do i = n, 1, -1
      call recur(x(:, i), rho, y)
      x(:, i) = y
    end do
  end subroutine solve_periodic_rings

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
