!> The passes of an FFT that works in place. Each acts on s blocks of radix*m points, x(lane, real or imaginary part, ...).
!>
!> With its twiddle factors w `after` the sums, a pass splits each block into `radix` transforms of length m. With them
!> `before`, it is its own transpose, and joins such transforms. Each pass prefetches about a third as much as it transforms.
module sph_butterflies
  use sph_cache, only: line, prefetch_next, prefetch_stream
  use sph_kinds, only: pairs, pi, wp
  implicit none
  private
  public :: radix_2, radix_3, radix_4, radix_5, radix_8, radix_any, before, after, never

  integer, parameter :: before = 1, after = 2, never = 3

contains

  !> The cache lines of so many runs of `pairs` values.
  pure integer function lines(runs)
    integer, value :: runs

    lines = (runs*pairs + line - 1)/line
  end function lines

  pure complex(wp) function take(re, im, w, when) result(z)
    real(wp), value :: re, im
    real(wp), intent(in) :: w(2)
    integer, value :: when

    z = cmplx(re, im, wp)
    if (when == before) z = times(w(1), z) - times(w(2), quarter(z))
  end function take

  pure subroutine put(z, w, when, re, im)
    complex(wp), value :: z
    real(wp), intent(in) :: w(2)
    integer, value :: when
    real(wp), intent(out) :: re, im

    if (when == after) z = times(w(1), z) - times(w(2), quarter(z))
    re = real(z)
    im = aimag(z)
  end subroutine put

  !> -i z
  pure complex(wp) function quarter(z)
    complex(wp), value :: z

    quarter = cmplx(aimag(z), -real(z), wp)
  end function quarter

  !> A complex product may become a call to a library, which is not vectorised.
  pure complex(wp) function times(factor, z)
    real(wp), value :: factor
    complex(wp), value :: z

    times = cmplx(factor*real(z), factor*aimag(z), wp)
  end function times

  pure subroutine radix_2(s, m, w, when, x, upcoming)
    integer, value :: s, m, when
    real(wp), intent(in) :: w(2, 1, m)
    real(wp), intent(inout) :: x(pairs, 2, m, 0:1, s)
    type(prefetch_stream), intent(inout), optional :: upcoming
    complex(wp) :: z0, z1
    integer :: q, t, l

    do t = 1, s
      do q = 1, m
        call prefetch_next(1, upcoming)
        !$omp simd
        do l = 1, pairs
          z0 = cmplx(x(l, 1, q, 0, t), x(l, 2, q, 0, t), wp)
          z1 = take(x(l, 1, q, 1, t), x(l, 2, q, 1, t), w(:, 1, q), when)
          call put(z0 + z1, w(:, 1, q), never, x(l, 1, q, 0, t), x(l, 2, q, 0, t))
          call put(z0 - z1, w(:, 1, q), when, x(l, 1, q, 1, t), x(l, 2, q, 1, t))
        end do
      end do
    end do
  end subroutine radix_2

  pure subroutine radix_3(s, m, w, when, x, upcoming)
    integer, value :: s, m, when
    real(wp), intent(in) :: w(2, 2, m)
    real(wp), intent(inout) :: x(pairs, 2, m, 0:2, s)
    type(prefetch_stream), intent(inout), optional :: upcoming
    real(wp), parameter :: sine = real(sin(2*pi/3), wp)
    complex(wp) :: z0, z1, z2, even, odd
    integer :: q, t, l

    do t = 1, s
      do q = 1, m
        call prefetch_next(lines(2), upcoming)
        !$omp simd
        do l = 1, pairs
          z0 = cmplx(x(l, 1, q, 0, t), x(l, 2, q, 0, t), wp)
          z1 = take(x(l, 1, q, 1, t), x(l, 2, q, 1, t), w(:, 1, q), when)
          z2 = take(x(l, 1, q, 2, t), x(l, 2, q, 2, t), w(:, 2, q), when)
          even = z0 - times(0.5_wp, z1 + z2)
          odd = times(sine, quarter(z1 - z2))
          call put(z0 + (z1 + z2), w(:, 1, q), never, x(l, 1, q, 0, t), x(l, 2, q, 0, t))
          call put(even + odd, w(:, 1, q), when, x(l, 1, q, 1, t), x(l, 2, q, 1, t))
          call put(even - odd, w(:, 2, q), when, x(l, 1, q, 2, t), x(l, 2, q, 2, t))
        end do
      end do
    end do
  end subroutine radix_3

  pure subroutine radix_4(s, m, w, when, x, upcoming)
    integer, value :: s, m, when
    real(wp), intent(in) :: w(2, 3, m)
    real(wp), intent(inout) :: x(pairs, 2, m, 0:3, s)
    type(prefetch_stream), intent(inout), optional :: upcoming
    complex(wp) :: z0, z1, z2, z3
    integer :: q, t, l

    do t = 1, s
      do q = 1, m
        call prefetch_next(lines(3), upcoming)
        !$omp simd
        do l = 1, pairs
          z0 = cmplx(x(l, 1, q, 0, t), x(l, 2, q, 0, t), wp)
          z1 = take(x(l, 1, q, 1, t), x(l, 2, q, 1, t), w(:, 1, q), when)
          z2 = take(x(l, 1, q, 2, t), x(l, 2, q, 2, t), w(:, 2, q), when)
          z3 = take(x(l, 1, q, 3, t), x(l, 2, q, 3, t), w(:, 3, q), when)
          call put((z0 + z2) + (z1 + z3), w(:, 1, q), never, x(l, 1, q, 0, t), x(l, 2, q, 0, t))
          call put((z0 + z2) - (z1 + z3), w(:, 2, q), when, x(l, 1, q, 2, t), x(l, 2, q, 2, t))
          call put((z0 - z2) + quarter(z1 - z3), w(:, 1, q), when, x(l, 1, q, 1, t), x(l, 2, q, 1, t))
          call put((z0 - z2) - quarter(z1 - z3), w(:, 3, q), when, x(l, 1, q, 3, t), x(l, 2, q, 3, t))
        end do
      end do
    end do
  end subroutine radix_4

  pure subroutine radix_5(s, m, w, when, x, upcoming)
    integer, value :: s, m, when
    real(wp), intent(in) :: w(2, 4, m)
    real(wp), intent(inout) :: x(pairs, 2, m, 0:4, s)
    type(prefetch_stream), intent(inout), optional :: upcoming
    real(wp), parameter :: c(2) = real(cos([2, 4]*pi/5), wp), d(2) = real(sin([2, 4]*pi/5), wp)
    complex(wp) :: z0, z1, z2, z3, z4, even, odd
    integer :: q, t, l

    do t = 1, s
      do q = 1, m
        call prefetch_next(lines(4), upcoming)
        !$omp simd
        do l = 1, pairs
          z0 = cmplx(x(l, 1, q, 0, t), x(l, 2, q, 0, t), wp)
          z1 = take(x(l, 1, q, 1, t), x(l, 2, q, 1, t), w(:, 1, q), when)
          z2 = take(x(l, 1, q, 2, t), x(l, 2, q, 2, t), w(:, 2, q), when)
          z3 = take(x(l, 1, q, 3, t), x(l, 2, q, 3, t), w(:, 3, q), when)
          z4 = take(x(l, 1, q, 4, t), x(l, 2, q, 4, t), w(:, 4, q), when)
          call put(z0 + (z1 + z4) + (z2 + z3), w(:, 1, q), never, x(l, 1, q, 0, t), x(l, 2, q, 0, t))
          even = z0 + times(c(1), z1 + z4) + times(c(2), z2 + z3)
          odd = quarter(times(d(1), z1 - z4) + times(d(2), z2 - z3))
          call put(even + odd, w(:, 1, q), when, x(l, 1, q, 1, t), x(l, 2, q, 1, t))
          call put(even - odd, w(:, 4, q), when, x(l, 1, q, 4, t), x(l, 2, q, 4, t))
          even = z0 + times(c(2), z1 + z4) + times(c(1), z2 + z3)
          odd = quarter(times(d(2), z1 - z4) - times(d(1), z2 - z3))
          call put(even + odd, w(:, 2, q), when, x(l, 1, q, 2, t), x(l, 2, q, 2, t))
          call put(even - odd, w(:, 3, q), when, x(l, 1, q, 3, t), x(l, 2, q, 3, t))
        end do
      end do
    end do
  end subroutine radix_5

  !> Two transforms of length 4, of the even and of the odd points.
  pure subroutine radix_8(s, m, w, when, x, upcoming)
    integer, value :: s, m, when
    real(wp), intent(in) :: w(2, 7, m)
    real(wp), intent(inout) :: x(pairs, 2, m, 0:7, s)
    type(prefetch_stream), intent(inout), optional :: upcoming
    real(wp), parameter :: root = sqrt(0.5_wp)
    complex(wp) :: z0, z1, z2, z3, z4, z5, z6, z7, even, odd
    integer :: q, t, l

    do t = 1, s
      do q = 1, m
        call prefetch_next(lines(6), upcoming)
        !$omp simd
        do l = 1, pairs
          z0 = cmplx(x(l, 1, q, 0, t), x(l, 2, q, 0, t), wp)
          z1 = take(x(l, 1, q, 1, t), x(l, 2, q, 1, t), w(:, 1, q), when)
          z2 = take(x(l, 1, q, 2, t), x(l, 2, q, 2, t), w(:, 2, q), when)
          z3 = take(x(l, 1, q, 3, t), x(l, 2, q, 3, t), w(:, 3, q), when)
          z4 = take(x(l, 1, q, 4, t), x(l, 2, q, 4, t), w(:, 4, q), when)
          z5 = take(x(l, 1, q, 5, t), x(l, 2, q, 5, t), w(:, 5, q), when)
          z6 = take(x(l, 1, q, 6, t), x(l, 2, q, 6, t), w(:, 6, q), when)
          z7 = take(x(l, 1, q, 7, t), x(l, 2, q, 7, t), w(:, 7, q), when)
          even = (z0 + z4) + (z2 + z6)
          odd = (z1 + z5) + (z3 + z7)
          call put(even + odd, w(:, 1, q), never, x(l, 1, q, 0, t), x(l, 2, q, 0, t))
          call put(even - odd, w(:, 4, q), when, x(l, 1, q, 4, t), x(l, 2, q, 4, t))
          even = (z0 + z4) - (z2 + z6)
          odd = quarter((z1 + z5) - (z3 + z7))
          call put(even + odd, w(:, 2, q), when, x(l, 1, q, 2, t), x(l, 2, q, 2, t))
          call put(even - odd, w(:, 6, q), when, x(l, 1, q, 6, t), x(l, 2, q, 6, t))
          even = (z0 - z4) + quarter(z2 - z6)
          odd = (z1 - z5) + quarter(z3 - z7)
          odd = times(root, quarter(odd) + odd)
          call put(even + odd, w(:, 1, q), when, x(l, 1, q, 1, t), x(l, 2, q, 1, t))
          call put(even - odd, w(:, 5, q), when, x(l, 1, q, 5, t), x(l, 2, q, 5, t))
          even = (z0 - z4) - quarter(z2 - z6)
          odd = (z1 - z5) - quarter(z3 - z7)
          odd = times(root, quarter(odd) - odd)
          call put(even + odd, w(:, 3, q), when, x(l, 1, q, 3, t), x(l, 2, q, 3, t))
          call put(even - odd, w(:, 7, q), when, x(l, 1, q, 7, t), x(l, 2, q, 7, t))
        end do
      end do
    end do
  end subroutine radix_8

  !> Any odd radix, at a cost of its square. Outputs b and p - b share their sums.
  pure subroutine radix_any(p, s, m, w, root, when, x, upcoming)
    integer, value :: p, s, m, when
    real(wp), intent(in) :: w(2, p - 1, m), root(2, 0:p - 1)
    real(wp), intent(inout) :: x(pairs, 2, m, 0:p - 1, s)
    type(prefetch_stream), intent(inout), optional :: upcoming
    real(wp) :: z(pairs, 2, 0:p - 1), even(pairs, 2), odd(pairs, 2)
    integer :: q, t, l, a, b, power

    do t = 1, s
      do q = 1, m
        call prefetch_next(lines(p), upcoming)
        even = x(:, :, q, 0, t)
        z(:, :, 0) = even
        do a = 1, p - 1
          !$omp simd
          do l = 1, pairs
            call put(take(x(l, 1, q, a, t), x(l, 2, q, a, t), w(:, a, q), when), w(:, a, q), never, z(l, 1, a), z(l, 2, a))
          end do
          even = even + z(:, :, a)
        end do
        x(:, :, q, 0, t) = even
        do b = 1, p/2
          even = z(:, :, 0)
          odd = 0
          power = 0
          do a = 1, p/2
            power = power + b
            if (power >= p) power = power - p
            even = even + root(1, power)*(z(:, :, a) + z(:, :, p - a))
            odd = odd - root(2, power)*(z(:, :, a) - z(:, :, p - a))
          end do
          !$omp simd
          do l = 1, pairs
            call put(cmplx(even(l, 1) + odd(l, 2), even(l, 2) - odd(l, 1), wp), w(:, b, q), when, &
                     x(l, 1, q, b, t), x(l, 2, q, b, t))
            call put(cmplx(even(l, 1) - odd(l, 2), even(l, 2) + odd(l, 1), wp), w(:, p - b, q), when, &
                     x(l, 1, q, p - b, t), x(l, 2, q, p - b, t))
          end do
        end do
      end do
    end do
  end subroutine radix_any
end module sph_butterflies
