!> Carries a surface to its longitudinal modes and back: Fourier modes round a ring, or cosines and sines between side walls.
!>
!> The modes of a layer are (row, mode). A surface that is symmetric about the equator is folded: its even part fills the
!> first half of the rows, and its odd part the second. Rows that stand for no ring hold zero.
module sph_surface_transform
  use sph_dense, only: dense_library, multiply
  use sph_fft, only: fft_plan, from_modes, plan_fft, to_modes
  use sph_kinds, only: dp, int64, lanes, pairs, pi, wp
  use sph_mesh, only: along_lon, mesh_type
  use sph_rings, only: gather_rings, scatter_rings
  implicit none
  private
  public :: surface_transform, make_surface_transform, surface_to_modes, modes_to_surface

  type :: surface_transform
    type(dense_library) :: library
    type(fft_plan) :: plan
    integer :: nl, nc, ld
    logical :: folded
    integer :: bundles, rows
    real(wp), allocatable :: waves(:, :)                      ! (point, mode), between side walls only
    integer(int64), allocatable :: from(:, :), to(:, :)       ! (lane, bundle): where its ring starts, when read and when written
    real(wp), allocatable :: weights(:, :)                    ! (lane, bundle): of its ring; zero for a spare lane
    integer, allocatable :: starts(:, :)                      ! (run, bundle): the rows before each half of a bundle
  end type surface_transform

contains

  !> For the rings j0..j1, which are multiplied by `weight` on the way to the modes. Values at `corners` vanish on a side wall.
  pure subroutine make_surface_transform(m, library, corners, folded, j0, j1, weight, t)
    type(mesh_type), intent(in) :: m
    type(dense_library), intent(in) :: library
    logical, intent(in) :: corners, folded
    integer, intent(in) :: j0, j1
    real(dp), intent(in) :: weight(0:)
    type(surface_transform), intent(out) :: t
    integer :: b, l, j
    logical :: spare

    t%library = library
    t%nl = m%nl
    t%nc = m%nc
    t%ld = m%ld
    t%folded = folded
    t%bundles = (j1 - j0)/lanes + 1
    t%rows = lanes*t%bundles
    allocate (t%from(lanes, t%bundles), t%to(lanes, t%bundles), t%weights(lanes, t%bundles), t%starts(2, t%bundles))
    do b = 1, t%bundles
      t%starts(:, b) = merge(pairs*(b - 1) + [0, t%rows/2], lanes*(b - 1) + [0, pairs], folded)
      do l = 1, lanes
        j = j0 + t%starts(1, b) + l - 1
        spare = j > merge((j0 + j1)/2, j1, folded)
        if (folded .and. l > pairs) then
          j = j0 + j1 - (j - pairs)
          spare = j <= (j0 + j1)/2
        end if
        t%from(l, b) = int(m%ld, int64)*merge(j0, j, spare)
        t%to(l, b) = int(m%ld, int64)*merge(m%nc + 1, j, spare)
        t%weights(l, b) = 0
        if (.not. spare) t%weights(l, b) = real(weight(j), wp)
      end do
    end do
    if (m%periodic(along_lon)) then
      call plan_fft(m%nl, t%plan)
    else
      call tabulate_waves(m%nl, corners, t%waves)
    end if
  end subroutine make_surface_transform

  !> Orthonormal cosines at the centres, or sines at the corners. Mode q has q - 1 half waves.
  pure subroutine tabulate_waves(n, corners, waves)
    integer, intent(in) :: n
    logical, intent(in) :: corners
    real(wp), allocatable, intent(out) :: waves(:, :)
    integer :: i, order

    allocate (waves(n, n), source=0.0_wp)
    do order = 0, n - 1
      do i = 1, merge(n - 1, n, corners)
        waves(i, order + 1) = real(sqrt(merge(1.0_dp, 2.0_dp, order == 0)/n) &
                                   *merge(sin(pi*order*i/n), cos(pi*order*(i - 0.5_dp)/n), corners), wp)
      end do
    end do
  end subroutine tabulate_waves

  !> `bundle` is scratch.
  subroutine surface_to_modes(t, surface, modes, bundle)
    type(surface_transform), intent(in) :: t
    real(wp), intent(in) :: surface(0:t%ld - 1, 0:t%nc + 1)
    real(wp), intent(out) :: modes(t%rows, t%nl), bundle(lanes, t%nl, 2)
    integer :: b, at

    do b = 1, t%bundles
      call gather_rings(t%nl, t%from(:, b), surface, bundle)
      if (allocated(t%waves)) then
        call multiply(t%library, "NN", lanes, t%nl, t%nl, bundle(1, 1, 1), lanes, t%waves, t%nl, bundle(1, 1, 2), lanes)
        at = 2
      else
        at = 1
        call to_modes(t%plan, bundle, at)
      end if
      call fold(t%folded, t%nl, t%rows, t%starts(:, b), t%weights(:, b), bundle(:, :, at), modes)
    end do
  end subroutine surface_to_modes

  !> It fills no ghosts, and spoils the ring nc + 1. `bundle` is scratch.
  subroutine modes_to_surface(t, modes, surface, bundle)
    type(surface_transform), intent(in) :: t
    real(wp), intent(in) :: modes(t%rows, t%nl)
    real(wp), intent(inout) :: surface(0:t%ld - 1, 0:t%nc + 1)
    real(wp), intent(out) :: bundle(lanes, t%nl, 2)
    integer :: b, at

    do b = 1, t%bundles
      call unfold(t%folded, t%nl, t%rows, t%starts(:, b), modes, bundle)
      if (allocated(t%waves)) then
        call multiply(t%library, "NT", lanes, t%nl, t%nl, bundle(1, 1, 1), lanes, t%waves, t%nl, bundle(1, 1, 2), lanes)
        at = 2
      else
        at = 1
        call from_modes(t%plan, bundle, at)
      end if
      call scatter_rings(t%nl, t%to(:, b), bundle(:, :, at), surface)
    end do
  end subroutine modes_to_surface

  !> Moves the two runs of a bundle to their rows; if `folded`, their sum and their difference.
  pure subroutine fold(folded, n, rows, starts, weights, bundle, modes)
    logical, value :: folded
    integer, value :: n, rows
    integer, intent(in) :: starts(2)
    real(wp), intent(in) :: weights(pairs, 2), bundle(pairs, 2, n)
    real(wp), intent(inout) :: modes(rows, n)
    real(wp) :: other, own, north, south
    integer :: q, l

    other = merge(1, 0, folded)
    own = merge(-1, 1, folded)
    do q = 1, n
      !$omp simd private(north, south)
      do l = 1, pairs
        north = weights(l, 1)*bundle(l, 1, q)
        south = weights(l, 2)*bundle(l, 2, q)
        modes(starts(1) + l, q) = north + other*south
        modes(starts(2) + l, q) = other*north + own*south
      end do
    end do
  end subroutine fold

  pure subroutine unfold(folded, n, rows, starts, modes, bundle)
    logical, value :: folded
    integer, value :: n, rows
    integer, intent(in) :: starts(2)
    real(wp), intent(in) :: modes(rows, n)
    real(wp), intent(out) :: bundle(pairs, 2, n)
    real(wp) :: other, own
    integer :: q, l

    other = merge(1, 0, folded)
    own = merge(-1, 1, folded)
    do q = 1, n
      !$omp simd
      do l = 1, pairs
        bundle(l, 1, q) = modes(starts(1) + l, q) + other*modes(starts(2) + l, q)
        bundle(l, 2, q) = other*modes(starts(1) + l, q) + own*modes(starts(2) + l, q)
      end do
    end do
  end subroutine unfold
end module sph_surface_transform
