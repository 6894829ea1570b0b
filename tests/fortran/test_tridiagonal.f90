!> Each solver must return the x from which its right-hand side was made.
program test_tridiagonal
  use checks, only: expect_below, noise
  use sph_kinds, only: dp, pairs
  use sph_line_operator, only: line_operator, make_line
  use sph_ring_solver, only: factor_rings, ring_factors, solve_bounded_rings, solve_periodic_rings
  use sph_slab_solver, only: factor_slabs, link_slabs, reserve_slabs, retire_run, slab_factors, substitute_run
  use sph_tridiagonal, only: eliminate_rows, find_pivots, line_factors, pick_factors, reserve_factors, substitute_rows
  implicit none
  real(dp), parameter :: slope(2) = [-1.0_dp, 0.8_dp]
  integer :: n

  do n = 2, 42, 5
    call check_rows(n, .false.)
    call check_rows(n, .true.)
    call check_rings(n, 1e-3_dp)
    call check_rings(n, 1e3_dp)
  end do
  call check_slabs([0, 11])
  call check_slabs([0, 2, 7, 9, 20])

contains

  subroutine random_line(n, cyclic, line)
    integer, intent(in) :: n
    logical, intent(in) :: cyclic
    type(line_operator), intent(out) :: line
    integer :: i

    call make_line(2 + noise([(i, i=0, n)]), 2 + noise([(100 + i, i=1, n)]), slope, cyclic, line, 1 + noise([(-i, i=1, n)]))
  end subroutine random_line

  !> (1 - b L) x, written out from the definition of the line.
  pure function applied(line, b, x) result(d)
    type(line_operator), intent(in) :: line
    real(dp), intent(in) :: b, x(:)
    real(dp) :: d(size(x))

    associate (n => line%n, ends => merge([x(size(x)), x(1)], line%slope*[x(1), x(size(x))], line%cyclic))
      d = x - b*(line%lower*[ends(1), x(:n - 1)] + line%diagonal*x + line%upper*[x(2:), ends(2)])
    end associate
  end function applied

  !> The solution is blended into what y holds, with the factors for one b of several.
  subroutine check_rows(n, cyclic)
    integer, intent(in) :: n
    logical, intent(in) :: cyclic
    type(line_operator) :: line
    type(line_factors) :: factors
    real(dp) :: exact(3, n), before(3, n), d(n + pairs, 3), y(16, n), previous(3)
    integer :: i, j

    call random_line(n, cyclic, line)
    exact = reshape(noise([(7*i, i=1, 3*n)]), [3, n])
    before = reshape(noise([(-3*i, i=1, 3*n)]), [3, n])
    d = 9  ! in the spare lanes
    y = 0
    y(1:3, 1:n) = before
    do i = 1, 3
      d(:n, i) = applied(line, 5.0_dp, exact(i, :))
    end do
    call reserve_factors(line, n + pairs, factors)
    call find_pivots(line, [(real(i, dp), i=1, pairs)], factors)
    call pick_factors(line, 5.0_dp, 5, factors)
    do j = 1, n, pairs
      call eliminate_rows(factors, 0.7_dp, 0.4_dp, j, 1, n, 16, 3, previous, d(j:j + pairs - 1, :), y)
    end do
    call substitute_rows(factors, 1, n, 16, 3, y)
    do i = 1, merge(3, 0, cyclic)
      y(i, :) = y(i, :) + factors%response(:n)*factors%blend*(y(i, 1) + y(i, n) - 0.4_dp*(before(i, 1) + before(i, n)))
    end do
    y(1:3, 1:n) = y(1:3, 1:n) - (0.7_dp*exact + 0.4_dp*before)
    call expect_below("rows", maxval(abs(y(:, 1:))), 1e-13_dp)
  end subroutine check_rows

  subroutine check_rings(n, stiffness)
    integer, intent(in) :: n
    real(dp), intent(in) :: stiffness
    type(line_operator) :: ring, arc
    type(ring_factors) :: factors
    real(dp) :: b(pairs), exact(pairs, n), periodic(0:n + 8, pairs), bounded(0:n + 8, pairs), x(pairs, n + 9), scratch(pairs, n)
    integer :: l

    call make_line(spread(1.0_dp, 1, n + 1), spread(1.0_dp, 1, n), slope, .true., ring)
    call make_line(spread(1.0_dp, 1, n + 1), spread(1.0_dp, 1, n), slope, .false., arc)
    b = stiffness*[(mod(5*l, pairs), l=1, pairs)]/pairs
    exact = reshape(noise([(l, l=1, pairs*n)]), [pairs, n])
    periodic = 9  ! in the padding
    bounded = 9
    do l = 1, pairs
      periodic(1:n, l) = applied(ring, b(l), exact(l, :))
      bounded(1:n, l) = applied(arc, b(l), exact(l, :))
    end do
    call factor_rings(n, b, factors)
    call solve_periodic_rings(n, n + 9, factors, periodic, x)
    call expect_below("periodic rings", maxval(abs(x(:, :n) - exact)), 2e-15_dp*(1 + stiffness))
    call solve_bounded_rings(n, n + 9, b, slope, bounded, x, scratch)
    call expect_below("bounded rings", maxval(abs(x(:, :n) - exact)), 2e-15_dp*(1 + stiffness))
  end subroutine check_rings

  !> The slabs add the solution to a field, in place.
  subroutine check_slabs(ends)
    integer, intent(in) :: ends(0:)
    type(line_operator) :: line
    type(slab_factors) :: factors
    real(dp), dimension(ends(ubound(ends, 1))) :: exact, start, field, d
    real(dp) :: reports(1, 2, ubound(ends, 1)), y(ubound(ends, 1)), held(ubound(ends, 1))
    integer :: s, k

    call random_line(size(d), .false., line)
    exact = noise([(3*k, k=1, size(d))])
    start = noise([(5*k, k=1, size(d))])
    field = start
    d = applied(line, 30.0_dp, exact)
    call reserve_slabs(line, ends, factors)
    call factor_slabs(line, 30.0_dp, ends, factors)
    reports = 0
    held = 0
    y = 0
    do s = 1, size(y)
      do k = ends(s - 1) + 1, ends(s)
        if (k == ends(s - 1) + 2) call retire_run(1, factors%rows%backward(k - 1), y(s), field(k), held(s))
        if (k > ends(s - 1) + 2) call retire_run(1, factors%rows%backward(k - 1), y(s), field(k), field(k - 1))
        y(s) = factors%rows%scale(k)*d(k) + factors%rows%forward(k)*y(s)
        reports(1, :, s) = [y(s), reports(1, 2, s) + factors%weight(k)*y(s)]
      end do
    end do
    call link_slabs(factors, reports)
    do s = 1, size(y)
      field(ends(s - 1) + 1) = field(ends(s - 1) + 1) + held(s)
      field(ends(s)) = field(ends(s)) + y(s)
      call substitute_run(1, factors%rows%backward(ends(s)), reports(:, 2, s), field(ends(s)))
      call substitute_run(1, factors%carry(ends(s)), reports(:, 1, s), field(ends(s)))
      do k = ends(s) - 1, ends(s - 1) + 1, -1
        call substitute_run(1, factors%carry(k), reports(:, 1, s), field(k))
        call substitute_run(1, factors%rows%backward(k), field(k + 1), field(k))
      end do
    end do
    call expect_below("slabs", maxval(abs(field - start - exact)), 1e-13_dp)
  end subroutine check_slabs
end program test_tridiagonal
