!> The time derivatives of a field, from one number for each ring: the sum of its values with random signs.
!>
!> The square of such a sum is on average the sum of the squares, and the sums of past steps take almost no memory. So every
!> cell is watched, yet no copy of a field is kept.
module sph_sketch
  use sph_kinds, only: dp, int64, wp
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: sketch_layer

contains

  !> `past` holds the sums of the three steps before, oldest first, and moves on by one. Each column of `weights` combines those
  !> and the new sum; `squares` are the integrals of the squares of these combinations over layer k.
  pure subroutine sketch_layer(m, seed, k, signs, weights, f, past, squares)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: seed, k
    real(wp), intent(in), contiguous :: signs(:)
    real(dp), intent(in) :: weights(4, 4)
    real(wp), intent(in) :: f(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(inout) :: past(3, m%nc)
    real(dp), intent(out) :: squares(4)
    real(dp) :: sums(4)
    integer :: j, start

    squares = 0
    do j = 1, m%nc
      start = int(mod(7919_int64*j*j + 104729_int64*k*(k + j) + 1299709_int64*seed, int(size(signs) - m%nl, int64)))
      sums = [past(:, j), real(signed_sum(m%nl, signs(start + 1:), f(1, j)), dp)]
      past(:, j) = sums(2:)
      squares = squares + m%dcos(j)*(sums(1)*weights(1, :) + sums(2)*weights(2, :) + sums(3)*weights(3, :) &
                                     + sums(4)*weights(4, :))**2
    end do
    squares = squares*m%rv(k)*m%dlon
  end subroutine sketch_layer

  pure real(wp) function signed_sum(n, signs, values) result(total)
    integer, value :: n
    real(wp), intent(in) :: signs(n), values(n)
    integer, parameter :: apart = 16  ! partial sums, so that no addition waits for the one before
    real(wp) :: partial(apart)
    integer :: first, l

    partial = 0
    do first = 0, n - apart, apart
      !$omp simd
      do l = 1, apart
        partial(l) = partial(l) + signs(first + l)*values(first + l)
      end do
    end do
    first = n - mod(n, apart) + 1
    total = sum(partial(:apart/2) + partial(apart/2 + 1:)) + sum(signs(first:)*values(first:))
  end function signed_sum
end module sph_sketch
