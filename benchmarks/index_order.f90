!> Compares the two index orders that keep a spherical surface contiguous, on a model of the predictor:
!> a stencil with as many metric factors as a momentum equation has, then a sweep along each angle.
!>
!>     gfortran -O3 -march=native -finline-limit=2000 fortran/numerics/{kinds,rings}.f90 benchmarks/index_order.f90
program index_order
  use, intrinsic :: iso_fortran_env, only: output_unit
  use sph_kinds, only: dp, int64, lanes
  use sph_rings, only: consecutive_rings, gather_rings, scatter_rings
  implicit none
  integer, parameter :: nr = 96, nc = 96, nl = 128, rounds = 30
  real(dp), allocatable :: fields(:), out(:)
  real(dp) :: metric(nl, 14), seconds(rounds, 2)
  integer(int64) :: start, finish, rate
  integer :: round, order

  allocate (fields(3*(nl + 8)*(nc + 8)*(nr + 2)), out((nl + 8)*(nl + 8)))
  call random_number(fields)
  call random_number(metric)
  metric = metric/4
  do round = 1, rounds
    do order = 1, 2
      call system_clock(start, rate)
      call predict(merge(nl, nc, order == 1), merge(nc, nl, order == 1), order == 1, fields, out)
      call system_clock(finish)
      seconds(round, order) = real(finish - start, dp)/rate
    end do
  end do
  write (output_unit, "(a, f6.2, a)") "longitude first: ", 1e9_dp*minval(seconds(:, 1))/(nr*nc*nl), " ns a cell", &
    "colatitude first:", 1e9_dp*minval(seconds(:, 2))/(nr*nc*nl), " ns a cell"
  write (output_unit, "(a, es10.2)") "checksum", sum(out(nl + 10:2*nl))

contains

  !> The metrics vary with colatitude: they are constants of the inner loop, or vectors that it must load.
  subroutine predict(n1, n2, lon_first, f, x)
    integer, intent(in) :: n1, n2
    logical, intent(in) :: lon_first
    real(dp), intent(in) :: f(0:n1 + 7, 0:n2 + 1, 0:nr + 1, 3)
    real(dp), intent(inout) :: x(0:n1 + 7, 0:n2 + 1)
    real(dp) :: bundle(lanes, n1)
    integer :: i, j, k

    do k = 1, nr
      do j = 1, n2
        if (lon_first) then
          do concurrent(i=1:n1)
            x(i, j) = stencil(n1, n2, f, i, j, k, j)
          end do
        else
          do concurrent(i=1:n1)
            x(i, j) = stencil(n1, n2, f, i, j, k, i)
          end do
        end if
      end do
      do j = 1, n2, lanes
        call gather_rings(n1, consecutive_rings(n1 + 8, j, n2), x, bundle)
        call sweep(lanes, lanes, n1, bundle)
        call scatter_rings(n1, consecutive_rings(n1 + 8, j, n2), bundle, x)
      end do
      call sweep(n1 + 8, n1, n2, x(1, 1))
    end do
  end subroutine predict

  pure real(dp) function stencil(n1, n2, f, i, j, k, c)
    integer, value :: n1, n2, i, j, k, c
    real(dp), intent(in) :: f(0:n1 + 7, 0:n2 + 1, 0:nr + 1, 3)

    stencil = (metric(c, 1)*f(i, j, k, 2) + metric(c, 2)*f(i, j + 1, k, 2))*f(i, j, k + 1, 1) &
              - (metric(c, 3)*f(i, j, k - 1, 2) + metric(c, 4)*f(i, j + 1, k - 1, 2))*f(i, j, k - 1, 1) &
              + (metric(c, 5)*f(i, j, k, 1) + metric(c, 6)*f(i, j + 1, k, 1))*f(i, j + 1, k, 1) &
              - (metric(c, 7)*f(i, j, k, 1) + metric(c, 8)*f(i, j - 1, k, 1))*f(i, j - 1, k, 1) &
              + (metric(c, 9)*f(i, j, k, 3) + metric(c, 10)*f(i, j + 1, k, 3))*f(i + 1, j, k, 1) &
              - (metric(c, 11)*f(i - 1, j, k, 3) + metric(c, 12)*f(i - 1, j + 1, k, 3))*f(i - 1, j, k, 1) &
              + metric(c, 13)*f(i, j, k, 1) + metric(c, 14)*(f(i + 1, j, k, 1) + f(i - 1, j, k, 1))
  end function stencil

  pure subroutine sweep(ld, width, n, x)
    integer, intent(in) :: ld, width, n
    real(dp), intent(inout) :: x(ld, n)
    integer :: j

    do j = 2, n
      x(:width, j) = x(:width, j) + metric(j, 1)*x(:width, j - 1)
    end do
    do j = n - 1, 1, -1
      x(:width, j) = x(:width, j) + metric(j, 2)*x(:width, j + 1)
    end do
  end subroutine sweep
end program index_order
