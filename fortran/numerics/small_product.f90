!> A product with a matrix that fits in cache. At these sizes BLAS spends up to half of its time
!> repacking the factors; this kernel reads them where they lie.
module sph_small_product
  use sph_build, only: vector_length
  use sph_cache, only: prefetch_run
  use sph_kinds, only: int64, wp
  implicit none
  private
  public :: suits_small_product, small_product

  !> A tile of the result is two or three vectors high, and stays in registers. With vectors of 16 values it is one or two,
  !> or the matrices of most grids would be lower than a tile.
  integer, parameter :: low = min(2*vector_length, 16), high = low + vector_length
  integer, parameter :: width = vector_length*storage_size(1.0_wp)/64  ! wider registers come in greater numbers

contains

  pure logical function suits_small_product(n, inner)
    integer, intent(in) :: n, inner

    suits_small_product = width > 2 .and. min(n, inner) >= low .and. int(n, int64)*inner <= 128**2
  end function suits_small_product

  !> c(:n, :) = a b(:inner, :). The last tile down overlaps the one before, and the last across repeats a column.
  !> Meanwhile it prefetches `runs` runs of `count` values, which lie `stride` apart from `upcoming` on.
  pure subroutine small_product(n, columns, inner, a, b, ldb, c, ldc, upcoming, runs, stride, count)
    integer, value :: n, columns, inner, ldb, ldc, runs, stride, count
    ! allow(assumed-size)
    real(wp), intent(in) :: a(n, inner), b(ldb, *), upcoming
    ! allow(assumed-size)
    real(wp), intent(inout) :: c(ldc, *)
    integer :: column, row, i, run, share

    share = runs/(((columns + width - 1)/width)*((n + high - 1)/high)) + 1  ! of each tile
    run = 0
    do column = 0, columns - 1, width
      row = 0
      do while (row < n)
        do i = run, min(run + share, runs) - 1
          call prefetch_run(upcoming, i*int(stride, int64), count)
        end do
        run = run + share
        ! High tiles go first, unless one or two low ones finish the column with less waste.
        if (n >= high .and. (n - row > 2*low .or. (n - row > low .and. n - row <= high))) then
          i = min(row, n - high)
          call multiply_tile(high, n, inner, columns - column, i, a, b(1, column + 1), ldb, c(1, column + 1), ldc)
          row = row + high
        else
          i = min(row, n - low)
          call multiply_tile(low, n, inner, columns - column, i, a, b(1, column + 1), ldb, c(1, column + 1), ldc)
          row = row + low
        end if
      end do
    end do
  end subroutine small_product

  pure subroutine multiply_tile(height, n, inner, last, top, a, b, ldb, c, ldc)
    integer, value :: height, n, inner, last, top, ldb, ldc
    ! allow(assumed-size)
    real(wp), intent(in) :: a(n, inner), b(ldb, *)
    ! allow(assumed-size)
    real(wp), intent(inout) :: c(ldc, *)
    real(wp) :: tile(high, width)
    integer :: i, j, l

    !GCC$ unroll 8
    do j = 1, width
      !$omp simd
      do i = 1, height
        tile(i, j) = 0
      end do
    end do
    l = 0
    do  ! at least once, or the compiler keeps a copy of the tile in memory
      l = l + 1
      !GCC$ unroll 8
      do j = 1, width
        !$omp simd
        do i = 1, height
          tile(i, j) = tile(i, j) + a(top + i, l)*b(l, min(j, last))
        end do
      end do
      if (l == inner) exit
    end do
    !GCC$ unroll 8
    do j = 1, width
      !$omp simd
      do i = 1, height
        c(top + i, min(j, last)) = tile(i, j)
      end do
    end do
  end subroutine multiply_tile
end module sph_small_product
