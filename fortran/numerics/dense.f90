!> BLAS and LAPACK, reached through pointers that the caller lends, so that the core links to neither.
module sph_dense
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_int
  use sph_kinds, only: dp, wp
  implicit none
  private
  public :: dense_library, dgemm_routine, dsyev_routine, gemm_routine, multiply, multiply_double, symmetric_eigenvectors

  abstract interface
    subroutine dgemm_routine(transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc) bind(c)
      import :: c_char, c_double, c_int
      implicit none
      character(kind=c_char), intent(in) :: transa, transb
      integer(c_int), intent(in) :: m, n, k, lda, ldb, ldc
      ! allow(assumed-size)
      real(c_double), intent(in) :: alpha, beta, a(lda, *), b(ldb, *)
      real(c_double), intent(inout) :: c(ldc, n)
    end subroutine dgemm_routine

    !> dgemm or sgemm, whichever has the working precision.
    subroutine gemm_routine(transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc) bind(c)
      import :: c_char, c_int, wp
      implicit none
      character(kind=c_char), intent(in) :: transa, transb
      integer(c_int), intent(in) :: m, n, k, lda, ldb, ldc
      ! allow(assumed-size)
      real(wp), intent(in) :: alpha, beta, a(lda, *), b(ldb, *)
      real(wp), intent(inout) :: c(ldc, n)
    end subroutine gemm_routine

    subroutine dsyev_routine(jobz, uplo, n, a, lda, w, work, lwork, info) bind(c)
      import :: c_char, c_double, c_int
      implicit none
      character(kind=c_char), intent(in) :: jobz, uplo
      integer(c_int), intent(in) :: n, lda, lwork
      real(c_double), intent(inout) :: a(lda, n)
      real(c_double), intent(out) :: w(n), work(lwork)
      integer(c_int), intent(out) :: info
    end subroutine dsyev_routine
  end interface

  type :: dense_library
    procedure(dgemm_routine), pointer, nopass :: dgemm => null()
    procedure(dsyev_routine), pointer, nopass :: dsyev => null()
    procedure(gemm_routine), pointer, nopass :: gemm => null()
  end type dense_library

contains

  !> c(m, n) = a(m, k) b(k, n); `forms` is "NN", or has a "T" for a factor that is stored transposed.
  subroutine multiply(library, forms, m, n, k, a, lda, b, ldb, c, ldc)
    type(dense_library), intent(in) :: library
    character(len=2), intent(in) :: forms
    integer, intent(in) :: m, n, k, lda, ldb, ldc
    ! allow(assumed-size)
    real(wp), intent(in) :: a(lda, *), b(ldb, *)
    ! allow(assumed-size)
    real(wp), intent(inout) :: c(ldc, *)
    procedure(gemm_routine), pointer :: gemm

    gemm => library%gemm
    call gemm(forms(1:1), forms(2:2), m, n, k, 1.0_wp, a, lda, b, ldb, 0.0_wp, c, ldc)
  end subroutine multiply

  !> The same in double precision, for set-up.
  subroutine multiply_double(library, forms, m, n, k, a, lda, b, ldb, c, ldc)
    type(dense_library), intent(in) :: library
    character(len=2), intent(in) :: forms
    integer, intent(in) :: m, n, k, lda, ldb, ldc
    ! allow(assumed-size)
    real(dp), intent(in) :: a(lda, *), b(ldb, *)
    ! allow(assumed-size)
    real(dp), intent(inout) :: c(ldc, *)
    procedure(dgemm_routine), pointer :: dgemm

    dgemm => library%dgemm
    call dgemm(forms(1:1), forms(2:2), m, n, k, 1.0_dp, a, lda, b, ldb, 0.0_dp, c, ldc)
  end subroutine multiply_double

  !> Overwrites a symmetric matrix with its eigenvectors; the values come in rising order.
  subroutine symmetric_eigenvectors(library, matrix, values, failed)
    type(dense_library), intent(in) :: library
    real(dp), intent(inout), contiguous :: matrix(:, :)
    real(dp), intent(out), contiguous :: values(:)
    logical, intent(inout) :: failed
    real(dp), allocatable :: work(:)
    integer :: info

    allocate (work(66*size(values)))
    call library%dsyev("V", "L", size(values), matrix, size(values), values, work, size(work), info)
    if (info /= 0) failed = .true.
  end subroutine symmetric_eigenvectors
end module sph_dense
