!> Near the axis, slows the short waves in longitude that only the narrow cells there can carry.
!>
!> Order m of the advective tendency is multiplied by min(1, M^2/k^2), where k is the wavenumber that a centred
!> difference sees, held at its peak beyond it. With x the distance from the axis in cells, M = max(1 + x, 2 x).
!> A larger M on the first rings is unstable at the default CFL number when the fastest flow crosses a pole.
module sph_axis_slowing
  use sph_fft, only: fft_plan, from_modes, to_modes
  use sph_kinds, only: dp, int64, lanes, pairs, pi
  use sph_mesh, only: along_colat, last_unknown, mesh_type
  use sph_rings, only: gather_rings, scatter_rings
  implicit none
  private
  public :: axis_slowing, make_axis_slowing, slow_near_axis

  type :: axis_slowing
    integer :: north = 0, south = huge(0)        ! rings up to `north` and from `south` on are slowed
    integer(int64), allocatable :: start(:, :)   ! of each slowed ring: (lane, bundle)
    real(dp), allocatable :: cutoff(:, :)        ! M^2, likewise
    real(dp), allocatable :: inverse_square(:)   ! 1/k^2 of each mode
  end type axis_slowing

contains

  !> The slowed rings of all `fields` are packed into as few bundles as will hold them.
  pure subroutine make_axis_slowing(m, fields, s)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: fields
    type(axis_slowing), intent(out) :: s
    integer, allocatable :: rings(:), pair_rings(:, :), pair_field(:)
    integer :: field, j, n, pair, lane, bundle, half, q

    s%inverse_square = [0.0_dp, ((m%dlon/sin(min(2*pi*(q/2)/m%nl, pi/2)))**2, q=2, m%nl)]
    allocate (pair_rings(2, fields*m%nc), pair_field(fields*m%nc))
    n = 0
    do field = 1, fields
      rings = [(j, j=1, last_unknown(m, field, along_colat))]
      rings = pack(rings, [(cutoff(field, j)*minval(s%inverse_square(2:)) < 1, j=1, size(rings))])
      s%north = max(s%north, maxval(rings, rings <= m%nc/2))
      s%south = min(s%south, minval(rings, rings > m%nc/2))
      ! Rings that share a complex transform share their rounding errors, so both come from one field.
      do j = 1, size(rings), 2
        n = n + 1
        pair_rings(:, n) = [rings(j), rings(min(j + 1, size(rings)))]
        pair_field(n) = field
      end do
    end do
    allocate (s%start(lanes, (n + pairs - 1)/pairs), s%cutoff(lanes, (n + pairs - 1)/pairs))
    do bundle = 1, size(s%start, 2)
      do lane = 1, lanes
        half = (lane - 1)/pairs
        pair = min((bundle - 1 - half)*pairs + lane, n)
        j = pair_rings(half + 1, pair)
        s%start(lane, bundle) = m%ld*(j + (m%nc + 2_int64)*(pair_field(pair) - 1))
        s%cutoff(lane, bundle) = cutoff(pair_field(pair), j)
      end do
    end do

  contains

    pure real(dp) function cutoff(field, j)
      integer, intent(in) :: field, j

      associate (x => merge(m%sf(j)/m%dthc(j), m%sc(j)/m%dth(j), field == along_colat))
        cutoff = max(1 + x, 2*x)**2
      end associate
    end function cutoff
  end subroutine make_axis_slowing

  !> Slows the tendencies of all fields in one layer. `bundle` is scratch.
  pure subroutine slow_near_axis(m, s, plan, bundle, tendencies)
    type(mesh_type), intent(in) :: m
    type(axis_slowing), intent(in) :: s
    type(fft_plan), intent(in) :: plan
    real(dp), intent(out) :: bundle(lanes, m%nl, 2)
    real(dp), intent(inout), contiguous :: tendencies(:, :, :)
    integer :: b, q, at

    do b = 1, size(s%start, 2)
      call gather_rings(m%nl, s%start(:, b), tendencies, bundle)
      at = 1
      call to_modes(plan, bundle, at)
      do q = 2, m%nl
        bundle(:, q, at) = bundle(:, q, at)*min(1.0_dp, s%cutoff(:, b)*s%inverse_square(q))
      end do
      call from_modes(plan, bundle, at)
      call scatter_rings(m%nl, s%start(:, b), bundle(:, :, at), tendencies)
    end do
  end subroutine slow_near_axis
end module sph_axis_slowing
