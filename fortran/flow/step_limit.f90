!> The fastest rates of change in a layer, from which the caller picks a time step.
module sph_step_limit
  use sph_boundaries, only: fixed_value
  use sph_cache, only: prefetch
  use sph_kinds, only: dp
  use sph_mesh, only: along_colat, along_lon, along_r, has_face
  use sph_planes, only: plane_axes
  use sph_state, only: flow_state
  use sph_wide_advection, only: wide_speedup
  implicit none
  private
  public :: layer_rates, wall_rate

contains

  !> One over the spacing that the step has to follow in each direction, in cell (j, k).
  !> A `speedup` above 1 is that of a stencil along the angles; it does not outrun the central slowing.
  pure function resolved(s, speedup, j, k) result(inverse)
    type(flow_state), intent(in) :: s
    real(dp), intent(in) :: speedup
    integer, intent(in) :: j, k
    real(dp) :: inverse(3)

    associate (m => s%mesh)
      inverse = [1/m%dr(k), speedup*m%per_rc(k)*m%per_dth(j), speedup*m%per_rc(k)*m%per_sc(j)*m%per_dlon]
    end associate
    if (s%centre%spacing(k) > 0) inverse(2) = 1/s%centre%spacing(k)
    if (s%slowing) inverse(3) = min(inverse(3), 2*inverse(2))
  end function resolved

  pure real(dp) function advective_speedup(s)
    type(flow_state), intent(in) :: s

    advective_speedup = merge(wide_speedup, 1.0_dp, allocated(s%wide))
  end function advective_speedup

  !> rates(1, k): the largest sum of speed over spacing; not finite if any field is not.
  !> rates(2, k): the largest gradient of buoyancy. Times gravity, it is the square of a frequency.
  subroutine layer_rates(s, rates)
    type(flow_state), intent(in) :: s
    real(dp), intent(out) :: rates(2, s%mesh%first:s%mesh%last)
    real(dp) :: total, steepest
    integer :: k, scalar

    !$omp parallel do num_threads(size(s%slabs)) private(total, steepest)
    do k = s%mesh%first, s%mesh%last
      total = 0
      call crossing_rate(s, k, s%fields(:, :, :, along_r), s%fields(:, :, k, along_colat), s%fields(:, :, k, along_lon), &
                         rates(1, k), total)
      rates(2, k) = 0
      do scalar = 4, s%nf
        call steepest_gradient(s, k, s%fields(:, :, :, scalar), steepest, total)
        rates(2, k) = rates(2, k) + abs(s%buoyancy(scalar))*steepest
      end do
      rates(1, k) = rates(1, k) + 0*total  ! a maximum may skip a NaN; a sum keeps it
    end do
  end subroutine layer_rates

  pure subroutine crossing_rate(s, k, u, v, w, fastest, total)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: k
    real(dp), intent(in) :: u(0:s%mesh%ld - 1, 0:s%mesh%nc + 1, s%mesh%first - 1:s%mesh%last + 1)
    real(dp), intent(in), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: v, w
    real(dp), intent(out) :: fastest
    real(dp), intent(inout) :: total
    real(dp) :: half(3), ring_fastest(s%mesh%nl), ring_total(s%mesh%nl), rate
    integer :: i, j

    ring_fastest = 0
    ring_total = 0
    do j = 1, s%mesh%nc
      half = resolved(s, advective_speedup(s), j, k)/2
      call prefetch(u(1, j, k), 4*s%mesh%ld, s%mesh%nl)
      call prefetch(v(1, j), 4*s%mesh%ld, s%mesh%nl)
      call prefetch(w(1, j), 4*s%mesh%ld, s%mesh%nl)
      !$omp simd
      do i = 1, s%mesh%nl
        rate = half(1)*(abs(u(i, j, k - 1)) + abs(u(i, j, k))) + half(2)*(abs(v(i, j - 1)) + abs(v(i, j))) &
               + half(3)*(abs(w(i - 1, j)) + abs(w(i, j)))
        ring_fastest(i) = max(ring_fastest(i), rate)
        ring_total(i) = ring_total(i) + rate
      end do
    end do
    fastest = maxval(ring_fastest)
    total = total + sum(ring_total)
  end subroutine crossing_rate

  pure subroutine steepest_gradient(s, k, c, steepest, total)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: k
    real(dp), intent(in) :: c(0:s%mesh%ld - 1, 0:s%mesh%nc + 1, s%mesh%first - 1:s%mesh%last + 1)
    real(dp), intent(out) :: steepest
    real(dp), intent(inout) :: total
    real(dp) :: inverse(3), ring_steepest(s%mesh%nl), ring_total(s%mesh%nl), down, north, south, here
    integer :: i, j

    ring_steepest = 0
    ring_total = 0
    ! Nothing lies beyond the centre or a pole.
    down = merge(1, 0, s%mesh%rf(k - 1) > 0)
    do j = 1, s%mesh%nc
      inverse = resolved(s, 1.0_dp, j, k)
      call prefetch(c(1, j, k + 1), 4*s%mesh%ld, s%mesh%nl)
      north = merge(1, 0, s%mesh%sf(j - 1) > 0)
      south = merge(1, 0, s%mesh%sf(j) > 0)
      !$omp simd
      do i = 1, s%mesh%nl
        here = c(i, j, k)
        ring_steepest(i) = max(ring_steepest(i), inverse(1)*max(abs(c(i, j, k + 1) - here), down*abs(c(i, j, k - 1) - here)) &
                               + inverse(2)*max(south*abs(c(i, j + 1, k) - here), north*abs(c(i, j - 1, k) - here)) &
                               + inverse(3)*max(abs(c(i + 1, j, k) - here), abs(c(i - 1, j, k) - here)))
        ring_total(i) = ring_total(i) + here
      end do
    end do
    steepest = maxval(ring_steepest)
    total = total + sum(ring_total)
  end subroutine steepest_gradient

  !> The largest sum of speed over spacing in the data of the faces whose velocity is prescribed.
  pure real(dp) function wall_rate(s) result(fastest)
    type(flow_state), intent(in) :: s
    real(dp) :: inverse(3), rate
    integer :: side, direction, axes(2), low(3), high(3), at(3), i, j, k, field

    fastest = 0
    do direction = 1, 3
      axes = plane_axes(direction)
      do side = 1, 2
        if (.not. has_face(s%mesh, side, direction) .or. s%boundaries(side, direction, 1)%kind /= fixed_value) cycle
        low = [s%mesh%first, 1, 1]
        high = [s%mesh%last, s%mesh%nc, s%mesh%nl]
        if (side == 1) high(direction) = low(direction)
        low(direction) = high(direction)
        do k = low(1), high(1)
          do j = low(2), high(2)
            inverse = resolved(s, advective_speedup(s), j, k)
            do i = low(3), high(3)
              at = [k - s%mesh%first + 2, j + 1, i + 1]
              rate = 0
              do field = 1, 3
                rate = rate + inverse(field)*abs(s%boundaries(side, direction, field)%data(at(axes(1)), at(axes(2))))
              end do
              fastest = max(fastest, rate)
            end do
          end do
        end do
      end do
    end do
  end function wall_rate
end module sph_step_limit
