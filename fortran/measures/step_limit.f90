!> The fastest rates of change in a layer, from which the caller picks a time step.
module sph_step_limit
  use sph_boundaries, only: fixed_value
  use sph_cache, only: lead, line, prefetch
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, has_face, mesh_type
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
    real(wp), allocatable :: found(:, :, :)
    integer :: k, band

    associate (m => s%mesh, ends => s%partition%band_ends)
      allocate (found(2:s%nf, ubound(ends, 1), m%first:m%last))
      !$omp parallel do collapse(2) num_threads(s%threads)
      do k = m%first, m%last
        do band = 1, ubound(ends, 1)
          call find_rates(s, m, k, ends(band - 1) + 1, ends(band), s%fields, found(:, band, k))
        end do
      end do
      do k = m%first, m%last
        rates(:, k) = [real(maxval(found(3, :, k)) + sum(found(2, :, k)), dp), sum(abs(s%buoyancy(4:))*maxval(found(4:, :, k), 2))]
      end do
    end associate
  end subroutine layer_rates

  !> On rings j0..j1: zero unless a field is not finite; the largest speed over the spacing; the largest gradient of each scalar.
  !> All fields go a cache line at a time, so that the sums on the scalars fill the wait for the velocity.
  pure subroutine find_rates(s, m, k, j0, j1, f, found)
    type(flow_state), intent(in) :: s
    type(mesh_type), intent(in) :: m
    integer, value :: k, j0, j1
    real(wp), intent(in) :: f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, s%nf)
    real(wp), intent(out) :: found(2:s%nf)
    real(wp) :: largest(line, 3:s%nf), total(line), half(3), inverse(3), down, north, south, rate, here
    integer :: first, i, j, c, l

    largest = 0  ! at each place in a line: of the speed over the spacing, and then of each scalar's gradient
    total = 0    ! a maximum may skip a NaN; a sum keeps it
    ! Nothing lies beyond the centre or a pole.
    down = merge(1, 0, m%rf(k - 1) > 0)
    do j = j0, j1
      half = real(resolved(s, advective_speedup(s), j, k)/2, wp)
      inverse = real(resolved(s, 1.0_dp, j, k), wp)
      north = merge(1, 0, m%sf(j - 1) > 0)
      south = merge(1, 0, m%sf(j) > 0)
      do first = 0, m%nl - 1, line
        do c = 1, 3
          call prefetch(f(first + 1, j, k, c), lead)
        end do
        !$omp simd
        do l = 1, line
          i = first + l
          rate = half(1)*(abs(f(i, j, k - 1, 1)) + abs(f(i, j, k, 1))) + half(2)*(abs(f(i, j - 1, k, 2)) + abs(f(i, j, k, 2))) &
                 + half(3)*(abs(f(i - 1, j, k, 3)) + abs(f(i, j, k, 3)))
          largest(l, 3) = max(largest(l, 3), merge(rate, 0.0_wp, i <= m%nl))
          total(l) = total(l) + rate
        end do
        do c = 4, s%nf
          call prefetch(f(first + 1, j, k + 1, c), lead)
          !$omp simd
          do l = 1, line
            i = first + l
            here = f(i, j, k, c)
            rate = inverse(1)*max(abs(f(i, j, k + 1, c) - here), down*abs(f(i, j, k - 1, c) - here)) &
                   + inverse(2)*max(south*abs(f(i, j + 1, k, c) - here), north*abs(f(i, j - 1, k, c) - here)) &
                   + inverse(3)*max(abs(f(i + 1, j, k, c) - here), abs(f(i - 1, j, k, c) - here))
            largest(l, c) = max(largest(l, c), merge(rate, 0.0_wp, i <= m%nl))
            total(l) = total(l) + here
          end do
        end do
      end do
    end do
    found = [sum(0*total), maxval(largest, 1)]
  end subroutine find_rates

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
