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

  !> The slowed rings of all fields in one group of `pairs` rings, packed into as few bundles as will hold them.
  type :: slowed_group
    integer(int64), allocatable :: start(:, :)  ! of each ring: (lane, bundle)
    real(wp), allocatable :: gain(:, :, :)      ! (lane, order, bundle)
  end type slowed_group

  type :: axis_slowing
    integer :: north = 0, south = huge(0)  ! rings up to `north` and from `south` on are slowed
    type(slowed_group), allocatable :: groups(:)
  end type axis_slowing

contains

  !> The tendencies of a group will lie from row 1 on in an array (0:ld - 1, 0:rows - 1, fields).
  pure subroutine make_axis_slowing(m, fields, rows, s)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: fields, rows
    type(axis_slowing), intent(out) :: s
    integer, allocatable :: rings(:)
    integer :: pair_rings(2, fields*pairs), pair_field(fields*pairs), group, field, j, n

    allocate (s%groups(0:(m%nc - 1)/pairs))
    do group = 0, ubound(s%groups, 1)
      n = 0
      do field = 1, fields
        rings = [(j, j=pairs*group + 1, min(pairs*(group + 1), last_unknown(m, field, along_colat)))]
        rings = pack(rings, [(any(gains(m, field, rings(j)) < 1), j=1, size(rings))])
        s%north = max(s%north, maxval(rings, rings <= m%nc/2))
        s%south = min(s%south, minval(rings, rings > m%nc/2))
        ! Rings that share a complex transform share their rounding errors, so both come from one field.
        do j = 1, size(rings), 2
          n = n + 1
          pair_rings(:, n) = [rings(j), rings(min(j + 1, size(rings)))]
          pair_field(n) = field
        end do
      end do
      call pack_group(m, rows, pair_rings(:, :n), pair_field(:n), s%groups(group))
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
  pure subroutine pack_group(m, rows, pair_rings, pair_field, group)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: rows, pair_rings(:, :), pair_field(:)
    type(slowed_group), intent(out) :: group
    integer :: bundles, bundle, lane, half, pair

    bundles = (size(pair_field) + pairs - 1)/pairs
    allocate (group%start(lanes, bundles), group%gain(lanes, 0:m%nl/2, bundles))
    do bundle = 1, bundles
      do lane = 1, lanes
        half = (lane - 1)/pairs
        pair = min((bundle - 1 - half)*pairs + lane, size(pair_field))
        associate (j => pair_rings(half + 1, pair), field => pair_field(pair))
          group%start(lane, bundle) = m%ld*(1 + mod(j - 1, pairs) + rows*(field - 1_int64))
          group%gain(lane, :, bundle) = real(gains(m, field, j), wp)
        end associate
      end do
    end do
  end subroutine pack_group

  !> Slows the tendencies of all fields in the group of rings from j0 on. `bundle` is scratch.
  pure subroutine slow_near_axis(m, s, plan, j0, bundle, tendencies)
    type(mesh_type), intent(in) :: m
    type(axis_slowing), intent(in) :: s
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: j0
    real(wp), intent(out) :: bundle(lanes, m%nl)
    real(wp), intent(inout), contiguous :: tendencies(:, :, :)
    integer :: b

    associate (group => s%groups(j0/pairs))
      do b = 1, size(group%start, 2)
        call gather_rings(m%nl, group%start(:, b), tendencies, bundle)
        call filter_orders(plan, group%gain(:, :, b), bundle)
        call scatter_rings(m%nl, group%start(:, b), bundle, tendencies)
      end do
    end associate
  end subroutine slow_near_axis
end module sph_axis_slowing
