!> Near the axis, slows the short waves in longitude that only the narrow cells there can carry.
!>
!> Order m of the advective tendency is multiplied by min(1, M^2/k^2), where k is the wavenumber that a centred
!> difference sees, held at its peak beyond it. With x the distance from the axis in cells, M = max(1 + x, 2 x).
!> A larger M on the first rings is unstable at the default CFL number when the fastest flow crosses a pole.
module sph_axis_slowing
  use sph_fft, only: fft_plan, filter_orders
  use sph_kinds, only: dp, int64, lanes, pairs, pi, wp
  use sph_mesh, only: along_colat, last_unknown, mesh_type
  use sph_rings, only: gather_rings, scatter_rings
  implicit none
  private
  public :: axis_slowing, make_axis_slowing, slow_near_axis

  !> The slowed rings of all fields in one hemisphere, packed into as few bundles as will hold them.
  type :: polar_cap
    integer(int64), allocatable :: start(:, :)  ! of each ring: (lane, bundle)
    real(wp), allocatable :: gain(:, :, :)      ! (lane, order, bundle)
  end type polar_cap

  type :: axis_slowing
    integer :: north = 0, south = huge(0)  ! rings up to `north` and from `south` on are slowed
    type(polar_cap) :: caps(2)
  end type axis_slowing

contains

  pure subroutine make_axis_slowing(m, fields, s)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: fields
    type(axis_slowing), intent(out) :: s
    integer, allocatable :: rings(:), pair_rings(:, :), pair_field(:)
    integer :: cap, field, j, n

    allocate (pair_rings(2, fields*m%nc), pair_field(fields*m%nc))
    do cap = 1, 2
      n = 0
      do field = 1, fields
        rings = [(j, j=merge(1, m%nc/2 + 1, cap == 1), merge(m%nc/2, last_unknown(m, field, along_colat), cap == 1))]
        rings = pack(rings, [(any(gains(m, field, rings(j)) < 1), j=1, size(rings))])
        if (cap == 1) s%north = max(s%north, maxval(rings))
        if (cap == 2) s%south = min(s%south, minval(rings))
        ! Rings that share a complex transform share their rounding errors, so both come from one field.
        do j = 1, size(rings), 2
          n = n + 1
          pair_rings(:, n) = [rings(j), rings(min(j + 1, size(rings)))]
          pair_field(n) = field
        end do
      end do
      call pack_cap(m, pair_rings(:, :n), pair_field(:n), s%caps(cap))
    end do
  end subroutine make_axis_slowing

  !> Of each order, on ring j.
  pure function gains(m, field, j)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field, j
    real(dp) :: gains(0:m%nl/2)
    integer :: order

    associate (x => merge(m%sf(j)/m%dthc(j), m%sc(j)/m%dth(j), field == along_colat))
      gains(0) = 1
      do order = 1, m%nl/2
        gains(order) = min(1.0_dp, (max(1 + x, 2*x)*m%dlon/sin(min(2*pi*order/m%nl, pi/2)))**2)
      end do
    end associate
  end function gains

  !> Spare lanes repeat the last pair.
  pure subroutine pack_cap(m, pair_rings, pair_field, cap)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: pair_rings(:, :), pair_field(:)
    type(polar_cap), intent(out) :: cap
    integer :: bundles, bundle, lane, half, pair

    bundles = (size(pair_field) + pairs - 1)/pairs
    allocate (cap%start(lanes, bundles), cap%gain(lanes, 0:m%nl/2, bundles))
    do bundle = 1, bundles
      do lane = 1, lanes
        half = (lane - 1)/pairs
        pair = min((bundle - 1 - half)*pairs + lane, size(pair_field))
        associate (j => pair_rings(half + 1, pair), field => pair_field(pair))
          cap%start(lane, bundle) = m%ld*(j + (m%nc + 2_int64)*(field - 1))
          cap%gain(lane, :, bundle) = real(gains(m, field, j), wp)
        end associate
      end do
    end do
  end subroutine pack_cap

  !> Slows the tendencies of all fields in one cap of one layer. `bundle` is scratch.
  pure subroutine slow_near_axis(m, cap, plan, bundle, tendencies)
    type(mesh_type), intent(in) :: m
    type(polar_cap), intent(in) :: cap
    type(fft_plan), intent(in) :: plan
    real(wp), intent(out) :: bundle(lanes, m%nl, 2)
    real(wp), intent(inout), contiguous :: tendencies(:, :, :)
    integer :: b, at

    do b = 1, size(cap%start, 2)
      call gather_rings(m%nl, cap%start(:, b), tendencies, bundle)
      at = 1
      call filter_orders(plan, cap%gain(:, :, b), bundle, at)
      call scatter_rings(m%nl, cap%start(:, b), bundle(:, :, at), tendencies)
    end do
  end subroutine slow_near_axis
end module sph_axis_slowing
