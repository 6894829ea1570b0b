!> Moves one mode between the spectrum and the rows that sph_mode_solver works on, (lanes, step, bundle).
!> In the spectrum its bundles of rings lie `stride` apart, layer by layer.
module sph_mode_rows
  use sph_kinds, only: dp, int64, lanes, pairs, wp
  use sph_mesh, only: mesh_type
  use sph_rings, only: gather_rings, scatter_rings
  use sph_spectrum_rows, only: row_layout
  implicit none
  private
  public :: take_rings, return_rings, take_layers, return_layers, remove_mean, remove_net_source

contains

  !> For a line in colatitude. If it is folded, the rows are the sums and the differences of rings that mirror each other.
  pure subroutine take_rings(m, rows, stride, bundles, spectrum, mode)
    type(mesh_type), intent(in) :: m
    type(row_layout), intent(in) :: rows
    integer, value :: stride, bundles
    ! allow(assumed-size)
    real(wp), intent(in) :: spectrum(stride, bundles, *)
    real(wp), intent(out) :: mode(lanes, m%nr, rows%bundles)
    real(wp) :: column(lanes*bundles + 1), bundle(lanes)
    integer :: k, b, l

    do k = 1, m%nr
      do b = 1, bundles
        column(lanes*(b - 1) + 1:lanes*b) = spectrum(:lanes, b, k)
      end do
      column(m%nc + 1) = 0
      do b = 1, rows%bundles
        !GCC$ unroll 16
        do l = 1, lanes
          bundle(l) = column(rows%rings(l, b))
        end do
        call fold(rows%folded, bundle, mode(:, k, b))
      end do
    end do
  end subroutine take_rings

  pure subroutine return_rings(m, rows, stride, bundles, mode, spectrum)
    type(mesh_type), intent(in) :: m
    type(row_layout), intent(in) :: rows
    integer, value :: stride, bundles
    real(wp), intent(in) :: mode(lanes, m%nr, rows%bundles)
    ! allow(assumed-size)
    real(wp), intent(inout) :: spectrum(stride, bundles, *)
    real(wp) :: column(lanes*rows%bundles + 1)
    integer :: places(lanes*bundles + 1), k, b, l

    do b = 1, rows%bundles
      do l = 1, lanes
        places(rows%rings(l, b)) = lanes*(b - 1) + l
      end do
    end do
    places(m%nc + 1:) = size(column)
    column(size(column)) = 0
    do k = 1, m%nr
      do b = 1, rows%bundles
        call fold(rows%folded, mode(:, k, b), column(lanes*(b - 1) + 1))
      end do
      do b = 1, bundles
        !GCC$ unroll 16
        do l = 1, lanes
          spectrum(l, b, k) = column(places(lanes*(b - 1) + l))
        end do
      end do
    end do
  end subroutine return_rings

  !> Copies a bundle; if `folded`, the sum and the difference of its two runs. It is its own transpose.
  pure subroutine fold(folded, from, to)
    logical, value :: folded
    real(wp), intent(in) :: from(pairs, 2)
    real(wp), intent(out) :: to(pairs, 2)
    real(wp) :: other, own
    integer :: l

    other = merge(1, 0, folded)
    own = merge(-1, 1, folded)
    !$omp simd
    do l = 1, pairs
      to(l, 1) = from(l, 1) + other*from(l, 2)
      to(l, 2) = other*from(l, 1) + own*from(l, 2)
    end do
  end subroutine fold

  !> For a line in radius: the rows are layers, and the steps are rings. Spare rows repeat the first layer.
  pure subroutine take_layers(m, rows, stride, bundles, spectrum, mode)
    type(mesh_type), intent(in) :: m
    type(row_layout), intent(in) :: rows
    integer, value :: stride, bundles
    ! allow(assumed-size)
    real(wp), intent(in) :: spectrum(stride, *)
    real(wp), intent(out) :: mode(lanes, m%nc, rows%bundles)
    integer(int64) :: start(lanes)
    integer :: b, j

    do b = 1, rows%bundles
      start = (max(rows%points(:, b), 1) - 1_int64)*stride*bundles - 1
      do j = 0, m%nc - 1, lanes
        call gather_rings(min(lanes, m%nc - j), start, spectrum(1, 1 + j/lanes), mode(1, j + 1, b))
      end do
    end do
  end subroutine take_layers

  !> Spare rows go to the spare layer of the spectrum.
  pure subroutine return_layers(m, rows, stride, bundles, mode, spectrum)
    type(mesh_type), intent(in) :: m
    type(row_layout), intent(in) :: rows
    integer, value :: stride, bundles
    real(wp), intent(in) :: mode(lanes, m%nc, rows%bundles)
    ! allow(assumed-size)
    real(wp), intent(inout) :: spectrum(stride, *)
    integer(int64) :: start(lanes)
    integer :: b, j

    do b = 1, rows%bundles
      start = (rows%rings(:, b) - 1_int64)*stride*bundles - 1
      do j = 0, m%nc - 1, lanes
        call scatter_rings(min(lanes, m%nc - j), start, mode(1, j + 1, b), spectrum(1, 1 + j/lanes))
      end do
    end do
  end subroutine return_layers

  !> From the potential of the mode that is uniform in longitude, (lane, bundle, layer).
  pure subroutine remove_mean(m, mode)
    type(mesh_type), intent(in) :: m
    real(wp), intent(inout) :: mode(:, :, :)
    real(dp) :: area(lanes, size(mode, 2)), mean
    integer :: k

    area = reshape(m%dcos(1:m%nc), shape(area), pad=[0.0_dp])
    mean = 0
    do k = 1, m%nr
      mean = mean + m%rv(k)*sum(area*mode(:, :, k))
    end do
    mean = mean/(sum(m%rv(1:m%nr))*sum(area))
    do k = 1, m%nr
      mode(:, :, k) = mode(:, :, k) - merge(real(mean, wp), 0.0_wp, area > 0)
    end do
  end subroutine remove_mean

  !> From its net outflow. That is rounding error, but it would all end up in the cells where the potential is pinned.
  pure subroutine remove_net_source(m, mode)
    type(mesh_type), intent(in) :: m
    real(wp), intent(inout) :: mode(:, :, :)
    real(dp) :: area(lanes, size(mode, 2)), mean
    integer :: k

    area = reshape(m%dcos(1:m%nc), shape(area), pad=[0.0_dp])
    mean = 0
    do k = 1, m%nr
      mean = mean + sum(real(mode(:, :, k), dp), area > 0)
    end do
    mean = mean/(sum(m%rv(1:m%nr))*sum(area))
    do k = 1, m%nr
      mode(:, :, k) = mode(:, :, k) - real(mean*m%rv(k)*area, wp)
    end do
  end subroutine remove_net_source
end module sph_mode_rows
