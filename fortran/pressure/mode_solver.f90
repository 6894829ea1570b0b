!> Solves the Poisson equation of one longitudinal mode, in colatitude and radius.
!>
!> The eigenvectors along one of the two, the line, leave a tridiagonal system along the other for each of them. Names are for a
!> line in colatitude. The dense products cost the most, so on a long line
!> every other point is dropped. Between two kept points, a dropped one is a tridiagonal system of
!> its own. Solved with zero on its neighbours, it leaves a source on the kept points alone, and the products need only their
!> rows of the eigenvectors. Solved again with its neighbours' potential, it gets its own. Nothing is approximated.
module sph_mode_solver
  use sph_cache, only: first_aligned, line_length => line
  use sph_dense, only: dense_library, multiply
  use sph_eigenbasis, only: all_vectors, eigenbasis, even_vectors, find_eigenbasis, odd_vectors
  use sph_kinds, only: dp, int64, lanes, pairs, wp
  use sph_line_operator, only: line_operator
  use sph_radial_sweeps, only: sweep_down, sweep_up
  use sph_small_product, only: small_product, suits_small_product
  use sph_spectrum_rows, only: row_layout
  implicit none
  private
  public :: order_solver, make_order_solver, solver_bytes, solve_mode

  !> The kept rows of the eigenvectors of one line. Where the small product serves, they move to `packed`: from `start` on,
  !> the transposed matrix and then the matrix itself.
  type :: kept_basis
    integer :: n, kept, start
    real(wp), allocatable :: vectors(:, :), packed(:)
  end type kept_basis

  !> What the modes of one order share.
  type :: order_solver
    type(kept_basis), allocatable :: bases(:)
    real(wp), allocatable :: values(:, :)      ! (lane, bundle): the eigenvalues, and after them the dropped points' own
    real(wp), allocatable :: weights(:, :, :)  ! (lane, 3, bundle): of a row's source, and of its neighbours of the other sort
  end type order_solver

contains

  !> If the line is `singular`, its first eigenvalue is exactly zero.
  subroutine make_order_solver(library, rows, line, singular, solver, failed)
    type(dense_library), intent(in) :: library
    type(row_layout), intent(in) :: rows
    type(line_operator), intent(in) :: line
    logical, intent(in) :: singular
    type(order_solver), intent(out) :: solver
    logical, intent(inout) :: failed
    type(eigenbasis) :: full
    integer :: half, parity, step, more, b, l, i

    step = lanes/rows%halves                 ! the rows of one line in a bundle
    more = rows%bundles - rows%kept_bundles  ! the bundles of dropped points
    allocate (solver%bases(rows%halves), solver%weights(lanes, 3, rows%bundles))
    allocate (solver%values(lanes, rows%bundles + more), source=1.0_wp)
    do half = 1, rows%halves
      parity = merge(merge(even_vectors, odd_vectors, half == 1), all_vectors, rows%folded)
      call find_eigenbasis(library, line, parity, full, failed)
      if (singular .and. half == 1) full%values(1) = 0
      do b = 1, rows%bundles
        do l = (half - 1)*step + 1, half*step
          i = step*(b - half) + l
          if (i <= size(full%values)) solver%values(l, b) = real(full%values(i), wp)
          associate (j => rows%points(l, b))
            solver%weights(l, :, b) = real(row_weights(full, rows%dropped, j), wp)
            if (b > rows%kept_bundles .and. j > 0) solver%values(l, b + more) = real(full%diagonal(j)/full%mass(j), wp)
          end associate
        end do
      end do
      call keep_rows(full, rows%dropped, solver%bases(half))
    end do
  end subroutine make_order_solver

  !> What make_order_solver keeps.
  pure integer(int64) function solver_bytes(rows)
    type(row_layout), intent(in) :: rows

    associate (n => rows%kept + rows%dropped, kept => rows%kept)
      solver_bytes = rows%halves*merge(2, 1, suits_small_product(n, kept))*int(n, int64)*kept + 5*lanes*rows%bundles
    end associate
    solver_bytes = solver_bytes*storage_size(1.0_wp)/8
  end function solver_bytes

  !> For point j. The first solve of a dropped point yields its potential times its mass.
  pure function row_weights(basis, dropped, j) result(weights)
    type(eigenbasis), intent(in) :: basis
    integer, intent(in) :: dropped, j
    real(dp) :: weights(3)

    weights = 0
    if (j == 0) return
    if (j < 2*dropped .and. mod(j, 2) == 1) then
      weights = [1.0_dp, merge(basis%beside(max(j - 1, 1)), 0.0_dp, j > 1), basis%beside(j)]/basis%mass(j)
    else
      weights(1) = 1
      if (j <= 2*dropped) weights(2) = basis%beside(j - 1)/basis%mass(j - 1)
      if (j < 2*dropped) weights(3) = basis%beside(j)/basis%mass(j + 1)
    end if
  end function row_weights

  subroutine keep_rows(full, dropped, basis)
    type(eigenbasis), intent(in) :: full
    integer, intent(in) :: dropped
    type(kept_basis), intent(out) :: basis
    integer :: i

    basis%n = size(full%values)
    basis%kept = basis%n - dropped
    associate (n => basis%n, kept => basis%kept)
      allocate (basis%vectors(kept, n))
      do i = 1, kept
        basis%vectors(i, :) = real(full%vectors(i + min(i, dropped), :), wp)
      end do
      if (.not. suits_small_product(n, kept)) return
      allocate (basis%packed(2*n*kept + line_length))
      basis%start = first_aligned(basis%packed)
      do i = 0, kept - 1  ! row by row: a temporary for a whole matrix could overflow a thread's stack
        basis%packed(basis%start + n*i:basis%start + n*i + n - 1) = basis%vectors(i + 1, :)
        basis%packed(basis%start + n*kept + i:basis%start + 2*n*kept - 1:kept) = basis%vectors(i + 1, :)
      end do
      deallocate (basis%vectors)
    end associate
  end subroutine keep_rows

  !> Turns the net outflow of a mode into its potential, in place. `scale` holds the factors of the solver's values.
  !> Meanwhile it prefetches `runs` bundles that lie `stride` apart from `upcoming` on, and `part` 0 or 1 of the `next` solver.
  !> x, y and `half_solved` are scratch; x and y must be zero before the first mode. The rows of x start
  !> `pairs` values in, so that every row has neighbours.
  subroutine solve_mode(library, rows, solver, next, part, nr, link, dr, scale, mode, x, y, half_solved, upcoming, runs, stride)
    type(dense_library), intent(in) :: library
    type(row_layout), intent(in) :: rows
    type(order_solver), intent(in) :: solver, next
    integer, intent(in) :: part, nr, runs, stride
    real(wp), intent(in) :: link(0:nr), dr(nr), scale(lanes, nr, size(solver%values, 2))
    real(wp), intent(inout) :: mode(lanes, nr, rows%bundles)
    ! allow(assumed-size)
    real(wp), intent(in) :: upcoming(stride, *)
    real(wp), intent(inout), dimension(pairs + lanes*rows%bundles, nr + 1) :: x, y
    real(wp), intent(out) :: half_solved(lanes, nr)
    integer :: b, half, ld, first_dropped

    ld = size(x, 1)
    first_dropped = rows%kept_bundles + 1
    ! In a column of x, each dropped point lies `gap` rows after the kept point that follows it on the line.
    associate (starts => rows%starts, gap => rows%kept_bundles*lanes/rows%halves, more => rows%bundles - rows%kept_bundles)
      do b = first_dropped, rows%bundles
        call sweep_up(nr, link, scale(1, 1, b + more), mode(1, 1, b), lanes, [0, pairs], half_solved)
        call sweep_down(nr, link, scale(1, 1, b + more), half_solved, x(pairs + 1, 1), ld, starts(:, b))
      end do
      do b = 1, rows%kept_bundles
        call add_neighbours(nr, dr, solver%weights(1, 1, b), mode(1, 1, b), lanes, x, ld, pairs + starts(:, b), &
                            merge(gap, 0, b <= more))
      end do
      do half = 1, rows%halves
        call to_eigenvectors(library, solver%bases(half), nr, ld, x(pairs + starts(half, 1) + 1, 1), y(starts(half, 1) + 1, 1), &
                             upcoming(1, 1 + (half - 1)*(runs/2)), runs/rows%halves, stride)
      end do
      do b = 1, rows%bundles
        call sweep_up(nr, link, scale(1, 1, b), y, ld, starts(:, b), half_solved)
        call sweep_down(nr, link, scale(1, 1, b), half_solved, y, ld, starts(:, b))
      end do
      do half = 1, rows%halves
        call from_eigenvectors(library, solver%bases(half), next%bases(half), part, nr, ld, y(starts(half, 1) + 1, 1), &
                               x(pairs + starts(half, 1) + 1, 1))
      end do
      do b = first_dropped, rows%bundles
        call add_neighbours(nr, dr, solver%weights(1, 1, b), mode(1, 1, b), lanes, x, ld, pairs + starts(:, b), -gap - 1)
        call sweep_up(nr, link, scale(1, 1, b + more), x(pairs + 1, 1), ld, starts(:, b), half_solved)
        call sweep_down(nr, link, scale(1, 1, b + more), half_solved, mode(1, 1, b), lanes, [0, pairs])
      end do
      do b = 1, rows%kept_bundles
        call copy_bundle(nr, x, ld, pairs + starts(:, b), mode(1, 1, b), lanes)
      end do
    end associate
  end subroutine solve_mode

  !> Fills a bundle of x with its source, plus what its two neighbours bring. They lie `shift` and `shift` + 1 rows further on.
  pure subroutine add_neighbours(nr, dr, weights, source, stride, x, ld, at, shift)
    integer, value :: nr, stride, ld, shift
    integer, intent(in) :: at(2)
    ! allow(assumed-size)
    real(wp), intent(in) :: dr(nr), weights(pairs, 2, 3), source(stride, *)
    real(wp), intent(inout) :: x(ld*(nr + 1))
    integer :: k, run, l, i

    do k = 1, nr
      !GCC$ unroll 2
      do run = 1, 2
        i = ld*(k - 1) + at(run)
        !$omp simd
        do l = 1, pairs
          x(i + l) = weights(l, run, 1)*source(pairs*(run - 1) + l, k) &
                     + dr(k)*(weights(l, run, 2)*x(i + shift + l) + weights(l, run, 3)*x(i + shift + l + 1))
        end do
      end do
    end do
  end subroutine add_neighbours

  pure subroutine copy_bundle(nr, x, ld, at, bundle, stride)
    integer, value :: nr, ld, stride
    integer, intent(in) :: at(2)
    real(wp), intent(in) :: x(ld, nr)
    ! allow(assumed-size)
    real(wp), intent(inout) :: bundle(stride, *)
    integer :: k, l

    do k = 1, nr
      !$omp simd
      do l = 1, pairs
        bundle(l, k) = x(at(1) + l, k)
        bundle(pairs + l, k) = x(at(2) + l, k)
      end do
    end do
  end subroutine copy_bundle

  !> Multiplies by the transposed eigenvectors, and prefetches some bundles that lie `stride` apart from `upcoming` on.
  subroutine to_eigenvectors(library, basis, nr, ld, x, y, upcoming, bundles, stride)
    type(dense_library), intent(in) :: library
    type(kept_basis), intent(in) :: basis
    integer, intent(in) :: nr, ld, bundles, stride
    real(wp), intent(in) :: x(ld, nr), upcoming
    real(wp), intent(inout) :: y(ld, nr)

    if (allocated(basis%packed)) then
      call small_product(basis%n, nr, basis%kept, basis%packed(basis%start), x, ld, y, ld, upcoming, bundles, stride, lanes)
    else
      call multiply(library, "TN", basis%n, nr, basis%kept, basis%vectors, basis%kept, x, ld, y, ld)
    end if
  end subroutine to_eigenvectors

  !> The way back. It prefetches one of the two matrices of the next order.
  subroutine from_eigenvectors(library, basis, next, part, nr, ld, y, x)
    type(dense_library), intent(in) :: library
    type(kept_basis), intent(in) :: basis, next
    integer, intent(in) :: part, nr, ld
    real(wp), intent(in) :: y(ld, nr)
    real(wp), intent(inout) :: x(ld, nr)

    associate (area => basis%n*basis%kept)
      if (allocated(basis%packed)) then
        call small_product(basis%kept, nr, basis%n, basis%packed(basis%start + area), y, ld, x, ld, &
                           next%packed(next%start + part*area), area/lanes, lanes, lanes)
      else
        call multiply(library, "NN", basis%kept, nr, basis%n, basis%vectors, basis%kept, y, ld, x, ld)
      end if
    end associate
  end subroutine from_eigenvectors
end module sph_mode_solver
