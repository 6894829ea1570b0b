!> The passes of a Stockham FFT. Each splits s transforms of length radix*m into radix*s of length m.
!> Arrays are (lane, real or imaginary part, ...); w holds the twiddle factors.
!> Each pass prefetches about a third as much of `upcoming` as it transforms.
module sph_butterflies
  use sph_cache, only: prefetch_next, prefetch_stream
  use sph_kinds, only: pairs, pi, wp
  implicit none
  private
  public :: radix_2, radix_3, radix_4, radix_5, radix_8, radix_any

contains

  pure subroutine rotate(re, im, w, out_re, out_im)
    real(wp), intent(in) :: re, im, w(2)
    real(wp), intent(out) :: out_re, out_im

    out_re = re*w(1) - im*w(2)
    out_im = re*w(2) + im*w(1)
  end subroutine rotate

  pure subroutine radix_2(s, m, w, x, y, upcoming)
    integer, intent(in) :: s, m
    real(wp), intent(in) :: w(2, m), x(pairs, 2, s, m, 0:1)
    real(wp), intent(out) :: y(pairs, 2, s, 0:1, m)
    type(prefetch_stream), intent(inout), optional :: upcoming
    integer :: q, t, l

    do q = 1, m
      do t = 1, s
        call prefetch_next(1, upcoming)
        !$omp simd
        do l = 1, pairs
          y(l, 1, t, 0, q) = x(l, 1, t, q, 0) + x(l, 1, t, q, 1)
          y(l, 2, t, 0, q) = x(l, 2, t, q, 0) + x(l, 2, t, q, 1)
          call rotate(x(l, 1, t, q, 0) - x(l, 1, t, q, 1), x(l, 2, t, q, 0) - x(l, 2, t, q, 1), w(:, q), &
                      y(l, 1, t, 1, q), y(l, 2, t, 1, q))
        end do
      end do
    end do
  end subroutine radix_2

  pure subroutine radix_3(s, m, w, x, y, upcoming)
    integer, intent(in) :: s, m
    real(wp), intent(in) :: w(2, 2, m), x(pairs, 2, s, m, 0:2)
    real(wp), intent(out) :: y(pairs, 2, s, 0:2, m)
    type(prefetch_stream), intent(inout), optional :: upcoming
    real(wp), parameter :: sine = real(sin(2*pi/3), wp)
    real(wp) :: sr, si, dr, di, mr, mi
    integer :: q, t, l

    do q = 1, m
      do t = 1, s
        call prefetch_next(2, upcoming)
        !$omp simd
        do l = 1, pairs
          sr = x(l, 1, t, q, 1) + x(l, 1, t, q, 2)
          si = x(l, 2, t, q, 1) + x(l, 2, t, q, 2)
          dr = sine*(x(l, 1, t, q, 1) - x(l, 1, t, q, 2))
          di = sine*(x(l, 2, t, q, 1) - x(l, 2, t, q, 2))
          mr = x(l, 1, t, q, 0) - sr/2
          mi = x(l, 2, t, q, 0) - si/2
          y(l, 1, t, 0, q) = x(l, 1, t, q, 0) + sr
          y(l, 2, t, 0, q) = x(l, 2, t, q, 0) + si
          call rotate(mr + di, mi - dr, w(:, 1, q), y(l, 1, t, 1, q), y(l, 2, t, 1, q))
          call rotate(mr - di, mi + dr, w(:, 2, q), y(l, 1, t, 2, q), y(l, 2, t, 2, q))
        end do
      end do
    end do
  end subroutine radix_3

  pure subroutine radix_4(s, m, w, x, y, upcoming)
    integer, intent(in) :: s, m
    real(wp), intent(in) :: w(2, 3, m), x(pairs, 2, s, m, 0:3)
    real(wp), intent(out) :: y(pairs, 2, s, 0:3, m)
    type(prefetch_stream), intent(inout), optional :: upcoming
    real(wp) :: ar, ai, br, bi, cr, ci, dr, di
    integer :: q, t, l

    do q = 1, m
      do t = 1, s
        call prefetch_next(3, upcoming)
        !$omp simd
        do l = 1, pairs
          ar = x(l, 1, t, q, 0) + x(l, 1, t, q, 2)
          ai = x(l, 2, t, q, 0) + x(l, 2, t, q, 2)
          br = x(l, 1, t, q, 0) - x(l, 1, t, q, 2)
          bi = x(l, 2, t, q, 0) - x(l, 2, t, q, 2)
          cr = x(l, 1, t, q, 1) + x(l, 1, t, q, 3)
          ci = x(l, 2, t, q, 1) + x(l, 2, t, q, 3)
          dr = x(l, 1, t, q, 1) - x(l, 1, t, q, 3)
          di = x(l, 2, t, q, 1) - x(l, 2, t, q, 3)
          y(l, 1, t, 0, q) = ar + cr
          y(l, 2, t, 0, q) = ai + ci
          call rotate(br + di, bi - dr, w(:, 1, q), y(l, 1, t, 1, q), y(l, 2, t, 1, q))
          call rotate(ar - cr, ai - ci, w(:, 2, q), y(l, 1, t, 2, q), y(l, 2, t, 2, q))
          call rotate(br - di, bi + dr, w(:, 3, q), y(l, 1, t, 3, q), y(l, 2, t, 3, q))
        end do
      end do
    end do
  end subroutine radix_4

  pure subroutine radix_5(s, m, w, x, y, upcoming)
    integer, intent(in) :: s, m
    real(wp), intent(in) :: w(2, 4, m), x(pairs, 2, s, m, 0:4)
    real(wp), intent(out) :: y(pairs, 2, s, 0:4, m)
    type(prefetch_stream), intent(inout), optional :: upcoming
    real(wp), parameter :: c1 = real(cos(2*pi/5), wp), c2 = real(cos(4*pi/5), wp)
    real(wp), parameter :: s1 = real(sin(2*pi/5), wp), s2 = real(sin(4*pi/5), wp)
    real(wp) :: ar, ai, br, bi, cr, ci, dr, di, er, ei, fr, fi
    integer :: q, t, l

    do q = 1, m
      do t = 1, s
        call prefetch_next(4, upcoming)
        !$omp simd
        do l = 1, pairs
          ar = x(l, 1, t, q, 1) + x(l, 1, t, q, 4)
          ai = x(l, 2, t, q, 1) + x(l, 2, t, q, 4)
          br = x(l, 1, t, q, 2) + x(l, 1, t, q, 3)
          bi = x(l, 2, t, q, 2) + x(l, 2, t, q, 3)
          cr = x(l, 1, t, q, 1) - x(l, 1, t, q, 4)
          ci = x(l, 2, t, q, 1) - x(l, 2, t, q, 4)
          dr = x(l, 1, t, q, 2) - x(l, 1, t, q, 3)
          di = x(l, 2, t, q, 2) - x(l, 2, t, q, 3)
          y(l, 1, t, 0, q) = x(l, 1, t, q, 0) + ar + br
          y(l, 2, t, 0, q) = x(l, 2, t, q, 0) + ai + bi
          er = x(l, 1, t, q, 0) + c1*ar + c2*br
          ei = x(l, 2, t, q, 0) + c1*ai + c2*bi
          fr = s1*cr + s2*dr
          fi = s1*ci + s2*di
          call rotate(er + fi, ei - fr, w(:, 1, q), y(l, 1, t, 1, q), y(l, 2, t, 1, q))
          call rotate(er - fi, ei + fr, w(:, 4, q), y(l, 1, t, 4, q), y(l, 2, t, 4, q))
          er = x(l, 1, t, q, 0) + c2*ar + c1*br
          ei = x(l, 2, t, q, 0) + c2*ai + c1*bi
          fr = s2*cr - s1*dr
          fi = s2*ci - s1*di
          call rotate(er + fi, ei - fr, w(:, 2, q), y(l, 1, t, 2, q), y(l, 2, t, 2, q))
          call rotate(er - fi, ei + fr, w(:, 3, q), y(l, 1, t, 3, q), y(l, 2, t, 3, q))
        end do
      end do
    end do
  end subroutine radix_5

  !> Two transforms of length 4, of the sums and of the turned differences of points half a length apart.
  pure subroutine radix_8(s, m, w, x, y, upcoming)
    integer, intent(in) :: s, m
    real(wp), intent(in) :: w(2, 7, m), x(pairs, 2, s, m, 0:7)
    real(wp), intent(out) :: y(pairs, 2, s, 0:7, m)
    type(prefetch_stream), intent(inout), optional :: upcoming
    real(wp), parameter :: root = sqrt(0.5_wp)
    real(wp) :: ar, ai, br, bi, cr, ci, dr, di, er, ei, fr, fi
    integer :: q, t, l

    do q = 1, m
      do t = 1, s
        call prefetch_next(5, upcoming)
        !$omp simd
        do l = 1, pairs
          ar = (x(l, 1, t, q, 0) + x(l, 1, t, q, 4)) + (x(l, 1, t, q, 2) + x(l, 1, t, q, 6))
          ai = (x(l, 2, t, q, 0) + x(l, 2, t, q, 4)) + (x(l, 2, t, q, 2) + x(l, 2, t, q, 6))
          br = (x(l, 1, t, q, 0) + x(l, 1, t, q, 4)) - (x(l, 1, t, q, 2) + x(l, 1, t, q, 6))
          bi = (x(l, 2, t, q, 0) + x(l, 2, t, q, 4)) - (x(l, 2, t, q, 2) + x(l, 2, t, q, 6))
          cr = (x(l, 1, t, q, 1) + x(l, 1, t, q, 5)) + (x(l, 1, t, q, 3) + x(l, 1, t, q, 7))
          ci = (x(l, 2, t, q, 1) + x(l, 2, t, q, 5)) + (x(l, 2, t, q, 3) + x(l, 2, t, q, 7))
          dr = (x(l, 1, t, q, 1) + x(l, 1, t, q, 5)) - (x(l, 1, t, q, 3) + x(l, 1, t, q, 7))
          di = (x(l, 2, t, q, 1) + x(l, 2, t, q, 5)) - (x(l, 2, t, q, 3) + x(l, 2, t, q, 7))
          y(l, 1, t, 0, q) = ar + cr
          y(l, 2, t, 0, q) = ai + ci
          call rotate(br + di, bi - dr, w(:, 2, q), y(l, 1, t, 2, q), y(l, 2, t, 2, q))
          call rotate(ar - cr, ai - ci, w(:, 4, q), y(l, 1, t, 4, q), y(l, 2, t, 4, q))
          call rotate(br - di, bi + dr, w(:, 6, q), y(l, 1, t, 6, q), y(l, 2, t, 6, q))
          ar = (x(l, 1, t, q, 0) - x(l, 1, t, q, 4)) + (x(l, 2, t, q, 2) - x(l, 2, t, q, 6))
          ai = (x(l, 2, t, q, 0) - x(l, 2, t, q, 4)) - (x(l, 1, t, q, 2) - x(l, 1, t, q, 6))
          br = (x(l, 1, t, q, 0) - x(l, 1, t, q, 4)) - (x(l, 2, t, q, 2) - x(l, 2, t, q, 6))
          bi = (x(l, 2, t, q, 0) - x(l, 2, t, q, 4)) + (x(l, 1, t, q, 2) - x(l, 1, t, q, 6))
          er = (x(l, 1, t, q, 1) - x(l, 1, t, q, 5)) + (x(l, 2, t, q, 3) - x(l, 2, t, q, 7))
          ei = (x(l, 2, t, q, 1) - x(l, 2, t, q, 5)) - (x(l, 1, t, q, 3) - x(l, 1, t, q, 7))
          fr = (x(l, 1, t, q, 1) - x(l, 1, t, q, 5)) - (x(l, 2, t, q, 3) - x(l, 2, t, q, 7))
          fi = (x(l, 2, t, q, 1) - x(l, 2, t, q, 5)) + (x(l, 1, t, q, 3) - x(l, 1, t, q, 7))
          cr = root*(er + ei)
          ci = root*(ei - er)
          dr = root*(fr + fi)
          di = root*(fi - fr)
          call rotate(ar + cr, ai + ci, w(:, 1, q), y(l, 1, t, 1, q), y(l, 2, t, 1, q))
          call rotate(br + di, bi - dr, w(:, 3, q), y(l, 1, t, 3, q), y(l, 2, t, 3, q))
          call rotate(ar - cr, ai - ci, w(:, 5, q), y(l, 1, t, 5, q), y(l, 2, t, 5, q))
          call rotate(br - di, bi + dr, w(:, 7, q), y(l, 1, t, 7, q), y(l, 2, t, 7, q))
        end do
      end do
    end do
  end subroutine radix_8

  !> Any odd radix, at a cost of its square. Outputs b and p - b share their sums.
  pure subroutine radix_any(p, s, m, w, root, x, y, upcoming)
    integer, intent(in) :: p, s, m
    real(wp), intent(in) :: w(2, p - 1, m), root(2, 0:p - 1), x(pairs, 2, s, m, 0:p - 1)
    real(wp), intent(out) :: y(pairs, 2, s, 0:p - 1, m)
    type(prefetch_stream), intent(inout), optional :: upcoming
    real(wp) :: e(pairs, 2), f(pairs, 2)
    integer :: q, t, l, a, b, power

    do q = 1, m
      do t = 1, s
        call prefetch_next(p, upcoming)
        e = x(:, :, t, q, 0)
        do a = 1, p - 1
          e = e + x(:, :, t, q, a)
        end do
        y(:, :, t, 0, q) = e
        do b = 1, p/2
          e = x(:, :, t, q, 0)
          f = 0
          power = 0
          do a = 1, p/2
            power = power + b
            if (power >= p) power = power - p
            e = e + root(1, power)*(x(:, :, t, q, a) + x(:, :, t, q, p - a))
            f = f - root(2, power)*(x(:, :, t, q, a) - x(:, :, t, q, p - a))
          end do
          !$omp simd
          do l = 1, pairs
            call rotate(e(l, 1) + f(l, 2), e(l, 2) - f(l, 1), w(:, b, q), y(l, 1, t, b, q), y(l, 2, t, b, q))
            call rotate(e(l, 1) - f(l, 2), e(l, 2) + f(l, 1), w(:, p - b, q), &
                        y(l, 1, t, p - b, q), y(l, 2, t, p - b, q))
          end do
        end do
      end do
    end do
  end subroutine radix_any
end module sph_butterflies
