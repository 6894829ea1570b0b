!> Applies a function of the surface Laplacian to a whole surface, without expanding it in all eigenvectors.
!>
!> With lambda the eigenvalue, the gain is 1/lambda^(power - 1) up to the cutoff M^2, and
!> M^2/(lambda + 1/4)^power above it. The second form takes `power` tridiagonal solves for each longitudinal
!> mode; the few eigenvectors below the cutoff are then corrected one by one, for a run of modes at a time.
module sph_surface_filter
  use sph_cache, only: run => line
  use sph_dense, only: dense_library
  use sph_eigenbasis, only: all_vectors, eigenbasis, find_eigenbasis
  use sph_fft, only: fft_plan, from_modes, to_modes
  use sph_kinds, only: dp, int64, lanes, wp
  use sph_laplacian, only: order_line, squared_wavenumber
  use sph_line_operator, only: line_operator, make_line
  use sph_mesh, only: along_colat, mesh_type, singular_end
  use sph_rings, only: consecutive_rings, gather_rings, scatter_rings
  use sph_tridiagonal, only: factor_line, line_factors, reserve_factors
  implicit none
  private
  public :: surface_filter, make_filter, apply_filter

  !> The shift that makes the tridiagonal systems regular.
  real(dp), parameter :: shift = 0.25_dp

  !> The eigenvectors below the largest cutoff, of `run` modes side by side. A mode with fewer of them gets zeros.
  type :: long_waves
    real(wp), allocatable :: vectors(:, :, :), values(:, :)  ! (mode, ring, rank) and (mode, rank)
  end type long_waves

  type :: surface_filter
    integer :: j0, j1                             ! the rings that carry values
    real(wp), allocatable :: area(:)              ! of each ring
    real(wp), allocatable, dimension(:, :) :: scale, forward, backward  ! factors, (mode, ring)
    type(long_waves), allocatable :: waves(:)     ! of each run of modes
  end type surface_filter

contains

  !> For values at cell centres, or at the corners of cells, where the radial vorticity lives. Corners on a
  !> wall hold zero. A pole is a single corner, so it takes part in order 0 alone.
  subroutine make_filter(m, library, corners, largest_cutoff, f, failed)
    type(mesh_type), intent(in) :: m
    type(dense_library), intent(in) :: library
    logical, intent(in) :: corners
    real(dp), intent(in) :: largest_cutoff
    type(surface_filter), intent(out) :: f
    logical, intent(inout) :: failed
    type(line_operator) :: line
    type(line_factors) :: factors
    type(eigenbasis) :: full
    real(dp) :: link(-1:m%nc), cosine(0:m%nc + 1), area(0:m%nc)
    integer :: order, q, j0, j1, n, kept

    f%j0 = merge(0, 1, corners .and. m%ends(1, along_colat) == singular_end)
    f%j1 = merge(m%nc - 1, m%nc, corners .and. m%ends(2, along_colat) /= singular_end)
    link = 0
    link(0:m%nc - 1) = m%sc(1:m%nc)/m%dth(1:m%nc)
    cosine = m%cc
    cosine([0, m%nc + 1]) = [1, -1]
    allocate (f%area(f%j0:f%j1), f%waves(0:(m%nl - 1)/run))
    area = merge(cosine(:m%nc) - cosine(1:), m%dcos(:m%nc), corners)
    f%area(:) = real(area(f%j0:f%j1), wp)
    allocate (f%scale(m%nl, f%j0:f%j1), f%forward(m%nl, f%j0:f%j1), f%backward(m%nl, f%j0:f%j1), source=0.0_wp)
    do order = 0, m%nl/2
      j0 = merge(1, f%j0, order > 0)
      j1 = merge(m%nc - 1, f%j1, order > 0 .and. corners)
      if (corners) then
        call make_line(link(j0 - 1:j1), area(j0:j1), [0.0_dp, 0.0_dp], .false., line)
        if (order > 0) line%diagonal = line%diagonal - squared_wavenumber(m, order)*m%dthc(j0:j1)/(m%sf(j0:j1)*area(j0:j1))
      else
        call order_line(m, [1.0_dp, 1.0_dp], squared_wavenumber(m, order), line)
      end if
      call reserve_factors(line, line%n, factors)
      call factor_line(line, 1/shift, factors)
      do q = max(2*order, 1), min(2*order + 1, m%nl)
        f%scale(q, j0:j1) = factors%scale/real(shift, wp)
        f%forward(q, j0:j1) = factors%forward
        f%backward(q, j0:j1) = factors%backward(1:)
      end do
      n = 0
      if (squared_wavenumber(m, order) < 2*largest_cutoff) then
        call find_eigenbasis(library, line, all_vectors, full, failed)
        n = count(full%values <= largest_cutoff)
      end if
      do q = max(2*order, 1), min(2*order + 1, m%nl)
        associate (waves => f%waves((q - 1)/run), l => 1 + mod(q - 1, run))
          ! No order has more long waves than the one before.
          if (l == 1) allocate (waves%vectors(run, f%j0:f%j1, n), source=0.0_wp)
          if (l == 1) allocate (waves%values(run, n), source=huge(1.0_wp))
          kept = min(n, size(waves%values, 2))
          if (kept == 0) cycle
          waves%vectors(l, j0:j1, :kept) = real(full%vectors(:, :kept), wp)
          waves%values(l, :kept) = real(full%values(:kept), wp)
        end associate
      end do
    end do
  end subroutine make_filter

  !> Filters the rings f%j0..f%j1 of x in place. `modes` and `bundle` are scratch.
  pure subroutine apply_filter(m, f, plan, cutoff, power, x, modes, bundle)
    type(mesh_type), intent(in) :: m
    type(surface_filter), intent(in) :: f
    type(fft_plan), intent(in) :: plan
    real(wp), intent(in) :: cutoff
    integer, intent(in) :: power
    real(wp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: x, modes
    real(wp), intent(out) :: bundle(lanes, m%nl, 2)
    integer(int64) :: start(lanes)
    integer :: j, q, at

    do j = f%j0, f%j1, lanes
      start = consecutive_rings(m%ld, j, f%j1)
      call gather_rings(m%nl, start, x, bundle)
      at = 1
      call to_modes(plan, bundle, at)
      call scatter_rings(m%nl, start, bundle(:, :, at), modes)
    end do
    x(1:m%nl, f%j0:f%j1) = cutoff*modes(1:m%nl, f%j0:f%j1)
    do j = 1, power
      call solve_shifted(m, f, x)
    end do
    do q = 0, m%nl - 1, run
      associate (waves => f%waves(q/run))
        do j = 1, count(waves%values(1, :) <= cutoff)
          call restore_long_wave(m, f, waves%vectors(:, :, j), waves%values(:, j), cutoff, power, q, modes, x)
        end do
      end associate
    end do
    do j = f%j0, f%j1, lanes
      start = consecutive_rings(m%ld, j, f%j1)
      call gather_rings(m%nl, start, x, bundle)
      at = 1
      call from_modes(plan, bundle, at)
      call scatter_rings(m%nl, start, bundle(:, :, at), x)
    end do
  end subroutine apply_filter

  !> Divides every mode by lambda + shift.
  pure subroutine solve_shifted(m, f, x)
    type(mesh_type), intent(in) :: m
    type(surface_filter), intent(in) :: f
    real(wp), intent(inout) :: x(0:m%ld - 1, 0:m%nc + 1)
    integer :: q, j

    x(1:m%nl, f%j0) = f%scale(:, f%j0)*x(1:m%nl, f%j0)
    do j = f%j0 + 1, f%j1
      !$omp simd
      do q = 1, m%nl
        x(q, j) = f%scale(q, j)*x(q, j) + f%forward(q, j)*x(q, j - 1)
      end do
    end do
    do j = f%j1 - 1, f%j0, -1
      !$omp simd
      do q = 1, m%nl
        x(q, j) = x(q, j) + f%backward(q, j)*x(q, j + 1)
      end do
    end do
  end subroutine solve_shifted

  !> Gives one eigenvector of each mode after `first` its own gain, if it lies below the cutoff.
  pure subroutine restore_long_wave(m, f, vector, value, cutoff, power, first, original, x)
    type(mesh_type), intent(in) :: m
    type(surface_filter), intent(in) :: f
    real(wp), intent(in) :: vector(run, f%j0:f%j1), value(run), cutoff, original(0:m%ld - 1, 0:m%nc + 1)
    integer, value :: power, first
    real(wp), intent(inout) :: x(0:m%ld - 1, 0:m%nc + 1)
    real(wp), dimension(run) :: before, after, gain, amount
    integer :: j, l

    before = 0
    after = 0
    do j = f%j0, f%j1
      !$omp simd
      do l = 1, run
        before(l) = before(l) + f%area(j)*vector(l, j)*original(first + l, j)
        after(l) = after(l) + f%area(j)*vector(l, j)*x(first + l, j)
      end do
    end do
    gain = 1
    ! A potential has no use for the constant; every other eigenvalue is far above this bound.
    if (power > 1) gain = merge(1/max(min(value, cutoff), 1e-3_wp), 0.0_wp, value > 1e-3_wp)
    amount = merge(gain*before - after, 0.0_wp, value <= cutoff)
    do j = f%j0, f%j1
      !$omp simd
      do l = 1, run
        x(first + l, j) = x(first + l, j) + amount(l)*vector(l, j)
      end do
    end do
  end subroutine restore_long_wave
end module sph_surface_filter
