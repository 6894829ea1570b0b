!> A product with a square matrix that fits in cache. At these sizes BLAS spends up to half of its time
!> repacking the factors; this kernel reads them where they lie.
module sph_small_product
  use sph_kinds, only: dp
  use sph_vector, only: vector_length
  implicit none
  private
  public :: suits_small_product, small_product

  !> One tile of the result stays in twelve registers.
  integer, parameter :: height = 2*vector_length, width = 6

contains

  pure logical function suits_small_product(n, columns)
    integer, intent(in) :: n, columns

    suits_small_product = vector_length > 2 .and. n >= height .and. n <= 128 .and. columns >= width
  end function suits_small_product

  !> c(top + 1:top + n, :) = a b(top + 1:top + n, :). The last tiles overlap those before them.
  pure subroutine small_product(n, columns, ld, top, a, b, c)
    integer, value :: n, columns, ld, top
    real(dp), intent(in) :: a(n, n), b(ld, columns)
    real(dp), intent(inout) :: c(ld, columns)
    real(dp), dimension(height) :: c1, c2, c3, c4, c5, c6
    integer :: row, column, i, j, l, t

    do column = 0, columns - 1, width
      j = min(column, columns - width)
      do row = 0, n - 1, height
        i = min(row, n - height)
        c1 = 0
        c2 = 0
        c3 = 0
        c4 = 0
        c5 = 0
        c6 = 0
        do l = 1, n
          call add_multiple(c1, a(i + 1, l), b(top + l, j + 1))
          call add_multiple(c2, a(i + 1, l), b(top + l, j + 2))
          call add_multiple(c3, a(i + 1, l), b(top + l, j + 3))
          call add_multiple(c4, a(i + 1, l), b(top + l, j + 4))
          call add_multiple(c5, a(i + 1, l), b(top + l, j + 5))
          call add_multiple(c6, a(i + 1, l), b(top + l, j + 6))
        end do
        !$omp simd
        do t = 1, height
          c(top + i + t, j + 1) = c1(t)
          c(top + i + t, j + 2) = c2(t)
          c(top + i + t, j + 3) = c3(t)
          c(top + i + t, j + 4) = c4(t)
          c(top + i + t, j + 5) = c5(t)
          c(top + i + t, j + 6) = c6(t)
        end do
      end do
    end do
  end subroutine small_product

  pure subroutine add_multiple(total, column, factor)
    real(dp), intent(inout) :: total(height)
    real(dp), intent(in) :: column(height), factor
    integer :: t

    !$omp simd
    do t = 1, height
      total(t) = total(t) + column(t)*factor
    end do
  end subroutine add_multiple
end module sph_small_product
