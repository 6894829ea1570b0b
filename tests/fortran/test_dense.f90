!> The small product against matmul, and eigenvectors against the known ones of the second difference.
program test_dense
  use checks, only: expect_below, noise
  use plain_dense, only: plain_library
  use sph_eigenbasis, only: all_vectors, eigenbasis, even_vectors, find_eigenbasis, odd_vectors
  use sph_kinds, only: dp, pi
  use sph_line_operator, only: line_operator, make_line
  use sph_small_product, only: small_product
  implicit none
  integer :: n

  do n = 8, 45
    call check_product(n, n - 7, 50 - n)
  end do
  do n = 8, 30, 7
    call check_eigenvectors(n, all_vectors, 0, 1)
    call check_eigenvectors(n, even_vectors, 0, 2)
    call check_eigenvectors(n, odd_vectors, 1, 2)
  end do

contains

  subroutine check_product(n, columns, inner)
    integer, intent(in) :: n, columns, inner
    real(dp) :: a(n, inner), b(inner + 5, columns), c(n + 5, columns)
    integer :: i

    a = reshape(noise([(i, i=1, size(a))]), shape(a))
    b = reshape(noise([(-i, i=1, size(b))]), shape(b))
    c = 0
    call small_product(n, columns, inner, a, b(4, 1), inner + 5, c(4, 1), n + 5, b(1, 1), n, n, n)
    c(4:n + 3, :) = c(4:n + 3, :) - matmul(a, b(4:inner + 3, :))
    call expect_below("product", maxval(abs(c)), 1e-14_dp)
  end subroutine check_product

  !> Between closed ends, the eigenvectors are cosines with first, first + stride, ... half waves.
  subroutine check_eigenvectors(n, parity, first, stride)
    integer, intent(in) :: n, parity, first, stride
    type(line_operator) :: line
    type(eigenbasis) :: basis
    logical :: failed
    integer :: e, i, waves

    failed = .false.
    call make_line(spread(1.0_dp, 1, n + 1), spread(1.0_dp, 1, n), [1.0_dp, 1.0_dp], .false., line)
    call find_eigenbasis(plain_library(), line, parity, basis, failed)
    do e = 1, size(basis%values)
      waves = first + (e - 1)*stride
      call expect_below("value", abs(basis%values(e) - 4*sin(pi*waves/(2*n))**2), 1e-13_dp)
      associate (exact => sqrt(merge(1, 2, waves == 0)/real(n, dp))*cos(pi*waves*([(i, i=1, size(basis%values))] - 0.5_dp)/n))
        call expect_below("vector", maxval(abs(sign(1.0_dp, basis%vectors(1, e))*basis%vectors(:, e) - exact)), 1e-12_dp)
      end associate
    end do
  end subroutine check_eigenvectors
end program test_dense
