!> Moves rings between a surface, where a ring is contiguous, and a bundle, where rings lie side by side.
!> A recurrence along the ring then vectorises across the bundle.
module sph_rings
  use sph_build, only: vector_length
  use sph_kinds, only: int64, lanes, pairs, wp
  implicit none
  private
  public :: consecutive_rings, gather_rings, scatter_rings

  !> Long vectors are turned in square tiles, in registers. Short ones are filled sooner value by value.
  logical, parameter :: by_shuffles = vector_length >= pairs

contains

  !> Where the rings from `first` on begin, in a surface (0:ld - 1, 0:). Spare lanes repeat ring `last`.
  pure function consecutive_rings(ld, first, last) result(start)
    integer, intent(in) :: ld, first, last
    integer(int64) :: start(lanes)
    integer :: l

    do l = 1, lanes
      start(l) = int(ld, int64)*min(first + l - 1, last)
    end do
  end function consecutive_rings

  !> bundle(l, i) = values(start(l) + i)
  pure subroutine gather_rings(n, start, values, bundle)
    integer, intent(in) :: n
    integer(int64), intent(in) :: start(lanes)
    ! allow(assumed-size)
    real(wp), intent(in) :: values(0:*)
    real(wp), intent(out) :: bundle(lanes, n)
    real(wp) :: tile(pairs, pairs)
    integer :: half, first, tiled, i, l

    tiled = merge(n - mod(n, pairs), 0, by_shuffles)
    do half = 0, pairs, pairs
      do first = 0, tiled - 1, pairs
        !$omp simd
        do i = 1, pairs
          !GCC$ unroll 8
          do l = 1, pairs
            tile(l, i) = values(start(half + l) + first + i)
          end do
        end do
        do i = 1, pairs
          !$omp simd
          do l = 1, pairs
            bundle(half + l, first + i) = tile(l, i)
          end do
        end do
      end do
      !GCC$ novector
      do i = tiled + 1, n
        !GCC$ unroll 8
        do l = 1, pairs
          bundle(half + l, i) = values(start(half + l) + i)
        end do
      end do
    end do
  end subroutine gather_rings

  !> values(start(l) + i) = bundle(l, i)
  pure subroutine scatter_rings(n, start, bundle, values)
    integer, intent(in) :: n
    integer(int64), intent(in) :: start(lanes)
    real(wp), intent(in) :: bundle(lanes, n)
    ! allow(assumed-size)
    real(wp), intent(inout) :: values(0:*)
    real(wp) :: tile(pairs, pairs)
    integer :: half, first, i, l

    do half = 0, pairs, pairs
      do first = 0, n - pairs, pairs
        do i = 1, pairs
          !$omp simd
          do l = 1, pairs
            tile(l, i) = bundle(half + l, first + i)
          end do
        end do
        !$omp simd
        do i = 1, pairs
          !GCC$ unroll 8
          do l = 1, pairs
            values(start(half + l) + first + i) = tile(l, i)
          end do
        end do
      end do
    end do
    do i = n - mod(n, pairs) + 1, n
      do l = 1, lanes
        values(start(l) + i) = bundle(l, i)
      end do
    end do
  end subroutine scatter_rings
end module sph_rings
