!> Slow and simple stand-ins for gemm and dsyev, so that the tests need no BLAS.
module plain_dense
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_int
  use sph_dense, only: dense_library
  use sph_kinds, only: wp
  implicit none
  private
  public :: plain_library

contains

  function plain_library() result(library)
    type(dense_library) :: library

    library%gemm => plain_gemm
    library%dsyev => jacobi
  end function plain_library

  subroutine plain_gemm(transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc) bind(c)
    character(kind=c_char), intent(in) :: transa, transb
    integer(c_int), intent(in) :: m, n, k, lda, ldb, ldc
    ! allow(assumed-size)
    real(wp), intent(in) :: alpha, beta, a(lda, *), b(ldb, *)
    real(wp), intent(inout) :: c(ldc, n)
    real(wp) :: row(k), column(k)
    integer :: i, j

    if (abs(beta) > 0) error stop "the core never adds to a product"
    do j = 1, n
      if (transb == "T") then
        column = b(j, :k)
      else
        column = b(:k, j)
      end if
      do i = 1, m
        if (transa == "T") then
          row = a(:k, i)
        else
          row = a(i, :k)
        end if
        c(i, j) = alpha*sum(row*column)
      end do
    end do
  end subroutine plain_gemm

  subroutine jacobi(jobz, uplo, n, a, lda, w, work, lwork, info) bind(c)
    character(kind=c_char), intent(in) :: jobz, uplo
    integer(c_int), intent(in) :: n, lda, lwork
    real(c_double), intent(inout) :: a(lda, n)
    real(c_double), intent(out) :: w(n), work(lwork)
    integer(c_int), intent(out) :: info
    real(c_double) :: vectors(n, n), turn(2, 2), angle
    integer :: sweep, p, q

    info = merge(0, 1, jobz == "V" .and. uplo == "L")
    vectors = 0
    do p = 1, n
      vectors(p, p) = 1
    end do
    do sweep = 1, 12
      do p = 1, n - 1
        do q = p + 1, n
          if (abs(a(p, q)) < 1e-100_c_double) cycle
          angle = atan2(sign(2.0_c_double, a(p, p) - a(q, q))*a(p, q), abs(a(p, p) - a(q, q)))/2
          turn = reshape([cos(angle), sin(angle), -sin(angle), cos(angle)], [2, 2])
          a(:n, [p, q]) = matmul(a(:n, [p, q]), turn)
          a([p, q], :) = matmul(transpose(turn), a([p, q], :))
          vectors(:, [p, q]) = matmul(vectors(:, [p, q]), turn)
        end do
      end do
    end do
    work(:n) = [(a(p, p), p=1, n)]
    do p = 1, n
      q = minloc(work(:n), 1)
      w(p) = work(q)
      a(:n, p) = vectors(:, q)
      work(q) = huge(work)
    end do
  end subroutine jacobi
end module plain_dense
