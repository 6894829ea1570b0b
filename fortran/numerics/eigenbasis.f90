!> The eigenvectors of a line operator.
module sph_eigenbasis
  use sph_dense, only: dense_library, symmetric_eigenvectors
  use sph_kinds, only: dp
  use sph_line_operator, only: closed_diagonal, line_operator
  implicit none
  private
  public :: eigenbasis, find_eigenbasis, all_vectors, even_vectors, odd_vectors

  !> L e = -value e, with the vectors orthonormal in the operator's mass.
  type :: eigenbasis
    real(dp), allocatable :: vectors(:, :), values(:)
    ! Of the stored points: their mass, and the symmetric matrix -mass L at (i, i) and at (i, i + 1).
    real(dp), allocatable :: mass(:), diagonal(:), beside(:)
  end type eigenbasis

  integer, parameter :: all_vectors = 0, even_vectors = 1, odd_vectors = -1

contains

  !> For an operator that is symmetric about its middle, `parity` may pick the even or the odd vectors.
  !> Only their first half is then stored.
  subroutine find_eigenbasis(library, line, parity, basis, failed)
    type(dense_library), intent(in) :: library
    type(line_operator), intent(in) :: line
    integer, intent(in) :: parity
    type(eigenbasis), intent(out) :: basis
    logical, intent(inout) :: failed
    real(dp), allocatable :: mass(:)
    integer :: n, i

    n = line%n
    if (parity == even_vectors) n = (line%n + 1)/2
    if (parity == odd_vectors) n = line%n/2
    allocate (basis%vectors(n, n), basis%values(n), mass(n), source=0.0_dp)
    do i = 1, line%n
      if (share(i) /= 0) mass(home(i)) = mass(home(i)) + line%mass(i)
      call add(i, i, closed_diagonal(line, i))
      if (i > 1 .or. line%cyclic) call add(i, modulo(i - 2, line%n) + 1, line%lower(i))
      if (i < line%n .or. line%cyclic) call add(i, modulo(i, line%n) + 1, line%upper(i))
    end do
    basis%mass = mass
    basis%diagonal = [(basis%vectors(i, i), i=1, n)]
    basis%beside = [(basis%vectors(i, i + 1), i=1, n - 1), 0.0_dp]
    mass = 1/sqrt(mass)
    do i = 1, n
      basis%vectors(:, i) = mass*basis%vectors(:, i)*mass(i)
    end do
    call symmetric_eigenvectors(library, basis%vectors, basis%values, failed)
    do i = 1, n
      basis%vectors(:, i) = mass*basis%vectors(:, i)
    end do

  contains

    !> The stored entry that stands for point i.
    pure integer function home(i)
      integer, intent(in) :: i

      home = i
      if (parity /= all_vectors) home = min(i, line%n + 1 - i)
    end function home

    !> The value at point i over that of its stored entry.
    pure integer function share(i)
      integer, intent(in) :: i

      share = 1
      if (parity == odd_vectors) share = max(-1, min(1, line%n + 1 - 2*i))
    end function share

    subroutine add(i, j, coefficient)
      integer, intent(in) :: i, j
      real(dp), intent(in) :: coefficient

      if (share(i)*share(j) == 0) return
      basis%vectors(home(i), home(j)) = basis%vectors(home(i), home(j)) - share(i)*share(j)*line%mass(i)*coefficient
    end subroutine add
  end subroutine find_eigenbasis
end module sph_eigenbasis
