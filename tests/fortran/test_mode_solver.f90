!> One mode of the Poisson solver must return the potential from which its source was made: folded or whole, open or cyclic,
!> and on lines short and long enough to keep or to drop points.
program test_mode_solver
  use checks, only: expect_below, noise
  use plain_dense, only: plain_library
  use sph_kinds, only: dp, lanes, pairs
  use sph_line_operator, only: line_operator, make_line
  use sph_mode_solver, only: make_order_solver, order_solver, solve_mode
  use sph_radial_sweeps, only: factor_bundles
  use sph_spectrum_rows, only: lay_out_rows, row_layout
  implicit none
  integer, parameter :: nr = 5, whole(*) = [2, 15, 27, 28, 32, 33, 47, 50], mirrored(*) = [3, 16, 33, 54, 55, 63, 64, 65, 79, 82]
  integer :: i

  do i = 1, size(whole)
    call check_mode(whole(i), .false., .false., whole(i) >= 28)
    call check_mode(whole(i), .false., .true., .false.)
  end do
  do i = 1, size(mirrored)
    call check_mode(mirrored(i), .true., mod(i, 3) == 0, mirrored(i) >= 55)
  end do

contains

  !> Values between 1 and 3 that read the same from both ends.
  pure function symmetric(n, seed)
    integer, intent(in) :: n, seed
    real(dp) :: symmetric(n)
    integer :: j

    symmetric = 2 + noise([(seed + min(j, n + 1 - j), j=1, n)])
  end function symmetric

  !> Into the rows of the spectrum, or their sums and differences.
  pure function spectrum(rows, f)
    type(row_layout), intent(in) :: rows
    real(dp), intent(in) :: f(:, :)
    real(dp) :: spectrum(lanes, nr, rows%bundles), padded(size(f, 1) + 1), bundle(lanes)
    integer :: k, b

    do k = 1, nr
      padded = [f(:, k), 0.0_dp]
      do b = 1, rows%bundles
        bundle = padded(rows%rings(:, b))
        if (rows%folded) bundle = [bundle(:pairs) + bundle(pairs + 1:), bundle(:pairs) - bundle(pairs + 1:)]
        spectrum(:, k, b) = bundle
      end do
    end do
  end function spectrum

  subroutine check_mode(n, folded, cyclic, drops)
    integer, intent(in) :: n
    logical, intent(in) :: folded, cyclic, drops
    type(line_operator) :: line
    type(row_layout) :: rows
    type(order_solver) :: solver
    real(dp) :: link(0:nr), dr(nr), exact(0:n + 1, 0:nr + 1), source(n, nr), found(n + 1, nr), half_solved(lanes, nr)
    real(dp), allocatable :: mode(:, :, :), scale(:, :, :), x(:, :), y(:, :)
    logical :: failed
    integer :: j, k, b

    call make_line(symmetric(n + 1, 0), symmetric(n, 100), [1.0_dp, 1.0_dp], cyclic, line, symmetric(n, 200))
    link = 2 + noise([(300 + k, k=0, nr)])
    dr = 2 + noise([(400 + k, k=1, nr)])
    exact = 0
    exact(1:n, 1:nr) = reshape(noise([(-j, j=1, n*nr)]), [n, nr])
    exact(0, :) = exact(merge(n, 1, cyclic), :)
    exact(n + 1, :) = exact(merge(1, n, cyclic), :)
    do k = 1, nr
      associate (here => exact(1:n, k))
        source(:, k) = line%mass*(link(k)*(exact(1:n, k + 1) - here) - link(k - 1)*(here - exact(1:n, k - 1)) &
                                  + dr(k)*(line%lower*exact(:n - 1, k) + line%diagonal*here + line%upper*exact(2:, k)))
      end associate
    end do

    failed = .false.
    call lay_out_rows(n, folded, cyclic, rows)
    call expect_below("points dropped", merge(0.0_dp, 1.0_dp, drops .eqv. rows%dropped > 0), 0.5_dp)
    call make_order_solver(plain_library(), rows, line, .false., solver, failed)
    allocate (scale(lanes, nr, size(solver%values, 2)))
    allocate (x(pairs + lanes*rows%bundles, nr + 1), y(pairs + lanes*rows%bundles, nr + 1), source=0.0_dp)
    call factor_bundles(nr, size(scale, 3), link, dr, 0*dr, .false., solver%values, scale)
    mode = spectrum(rows, source)
    call solve_mode(plain_library(), rows, solver, solver, 0, nr, link, dr, scale, mode, x, y, half_solved, link, 0, 1)
    do b = 1, rows%bundles
      associate (first => mode(:pairs, :, b), second => mode(pairs + 1:, :, b))
        do j = 1, pairs
          found(rows%rings(j, b), :) = first(j, :) + merge(second(j, :), 0.0_dp, folded)
          found(rows%rings(pairs + j, b), :) = merge(first(j, :) - second(j, :), second(j, :), folded)
        end do
      end associate
    end do
    call expect_below("potential", maxval(abs(found(:n, :) - exact(1:n, 1:nr))), 1e-13_dp)
  end subroutine check_mode
end program test_mode_solver
