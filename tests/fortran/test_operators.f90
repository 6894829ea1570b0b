!> Every term, applied to an ABC flow and a scalar wave, converges to its exact value at second order.
program test_operators
  use checks, only: expect_below
  use harness, only: build, direction_at, position
  use sph_boundaries, only: fixed_value
  use sph_diffusion, only: stage_weights
  use sph_kinds, only: dp
  use sph_right_hand_side, only: find_change, ring_task
  use sph_ring_weights, only: weigh_rings
  use sph_rotation, only: coriolis_colat, coriolis_lon, coriolis_radial, set_spin
  use sph_state, only: flow_state
  implicit none
  character(len=*), parameter :: terms(4) = ["advection", "diffusion", "pressure ", "Coriolis "]
  real(dp), parameter :: spin(3) = [0.4_dp, -0.7_dp, 0.9_dp], wave(3) = [1.1_dp, -0.6_dp, 0.8_dp]
  real(dp) :: coarse(4, 4), fine(4, 4)
  integer :: term, field

  coarse = errors(16)
  fine = errors(32)
  do term = 1, 4
    do field = 1, merge(4, 3, term <= 2)
      call expect_below(terms(term)//" error", fine(term, field), 0.006_dp)
      call expect_below(terms(term)//" ratio", fine(term, field)/coarse(term, field), 0.28_dp)
    end do
  end do

contains

  pure function abc(x) result(u)
    real(dp), intent(in) :: x(3)
    real(dp) :: u(3)

    u = [sin(x(3)) + 0.6_dp*cos(x(2)), 0.8_dp*sin(x(1)) + cos(x(3)), 0.6_dp*sin(x(2)) + 0.8_dp*cos(x(1))]
  end function abc

  !> The flow is its own curl, so u.grad u = grad(u^2/2) and lap u = -u. Scalar and pressure are sin(wave.x).
  pure real(dp) function exact(s, term, field, i, j, k)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: term, field, i, j, k
    real(dp) :: x(3), u(3), e(3)

    x = position(s%mesh, field, i, j, k)
    u = abc(x)
    e = direction_at(s%mesh, field, field, i, j)
    if (field == 4) then
      exact = merge(-sum(u*wave)*cos(sum(wave*x)), -sum(wave**2)*sin(sum(wave*x)), term == 1)
    else if (term == 1) then
      exact = -(sum(abc(x + 1e-5_dp*e)**2) - sum(abc(x - 1e-5_dp*e)**2))/4e-5_dp
    else if (term == 2) then
      exact = -sum(u*e)
    else if (term == 3) then
      exact = -sum(wave*e)*cos(sum(wave*x))
    else
      exact = -2*sum((cshift(spin, 1)*cshift(u, 2) - cshift(spin, 2)*cshift(u, 1))*e)
    end if
  end function exact

  !> The root mean square error of each term and field, in a sector whose ghosts hold exact values.
  function errors(n)
    integer, intent(in) :: n
    real(dp) :: errors(4, 4)
    type(flow_state), target :: s
    real(dp), allocatable :: out(:, :)
    integer :: term, field, i, j, k

    call build(s, "sector", n, 1, fixed_value, 0.0_dp)
    call set_spin(s%mesh, spin, s%spin)
    allocate (out(0:s%mesh%ld - 1, n))
    errors = 0
    do term = 1, 4
      call fill(s, term == 3)
      s%diffusion%diffusivity = merge(1, 0, term == 2)
      call weigh_rings(s%mesh, s%diffusion, s%table)
      do field = 1, 4
        ! The same inner part on every grid: a mirrored ghost cell breaks the smooth stretching.
        do k = n/4 + 1, 3*n/4
          out = 0
          call evaluate(s, term, field, k, out)
          do j = n/4 + 1, 3*n/4
            do i = 1, 2*n - 1
              errors(term, field) = errors(term, field) + (out(i, j) - exact(s, term, field, i, j, k))**2
            end do
          end do
        end do
      end do
    end do
    errors = sqrt(errors/((n/2)**2*(2*n - 1)))
  end function errors

  subroutine fill(s, with_pressure)
    type(flow_state), intent(inout) :: s
    logical, intent(in) :: with_pressure
    integer :: field, i, j, k

    do k = 0, s%mesh%nr + 1
      do j = 0, s%mesh%nc + 1
        do i = 0, s%mesh%nl + 1
          do field = 1, 3
            s%fields(i, j, k, field) = sum(abc(position(s%mesh, field, i, j, k))*direction_at(s%mesh, field, field, i, j))
          end do
          s%fields(i, j, k, 4) = sin(sum(wave*position(s%mesh, 4, i, j, k)))
          s%fields(i, j, k, 5) = merge(s%fields(i, j, k, 4), 0.0_dp, with_pressure)
        end do
      end do
    end do
  end subroutine fill

  subroutine evaluate(s, term, field, k, out)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: term, field, k
    real(dp), intent(inout), contiguous :: out(:, :)
    real(dp), dimension(s%mesh%ld, s%mesh%nc + 2) :: nothing, advected

    nothing = 0
    advected = 0
    associate (m => s%mesh, u => s%fields(:, :, :, 1), v => s%fields(:, :, :, 2), w => s%fields(:, :, :, 3), n => s%mesh%nc - 1)
      if (term == 4 .and. field == 1) call coriolis_radial(m, s%spin, k, 1, n, v, w, out)
      if (term == 4 .and. field == 2) call coriolis_colat(m, s%spin, k, 1, n, u, w, out)
      if (term == 4 .and. field == 3) call coriolis_lon(m, s%spin, k, 1, n, u, v, out)
      ! Slowed rings leave their advection aside.
      call find_change(m, ring_task(s%nf, field, k, 1, n, stage_weights(gamma=1.0_dp, alpha=1.0_dp), term /= 1, term == 4, &
                                    [1, 0], 0.0_dp), &
                       s%table(:, :, k), nothing, s%fields, advected, s%history(:, :, k, field), out)
    end associate
  end subroutine evaluate
end program test_operators
