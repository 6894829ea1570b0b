!> Whole steps of a random flow with rotation and slowing, in every shape, with every kind of face and both stencils.
!> Energy must fall, the divergence must vanish, and several tiles must give the answer of one.
program test_stage
  use checks, only: expect_below, noise
  use harness, only: build, run_stage, shapes
  use sph_boundaries, only: fixed_value, outflow, traction_free
  use sph_diffusion, only: stage_weights
  use sph_integrals, only: divergence, integrate_layers, motion, strain
  use sph_kinds, only: dp, wp
  use sph_state, only: flow_state
  use sph_step_limit, only: layer_rates, wall_rate
  implicit none
  real(dp), parameter :: round_off = merge(1e-10_dp, 2e-2_dp, wp == dp)  ! of pressures up to a thousand
  real(dp), parameter :: spin(3) = [0.3_dp, 0.2_dp, 1.0_dp], viscosity = 0.01_dp
  type(flow_state), target :: one, three
  integer :: n, shape, wall, stencil
  logical :: wide

  do shape = 1, size(shapes)
    do wall = fixed_value, traction_free
      ! Kind 2 is for scalars, and an outflow needs the balancing that the caller does.
      if (wall == fixed_value + 1 .or. wall == outflow) cycle
      do stencil = 1, 2
        wide = stencil == 2
        n = merge(20, 8, wide .and. wall == traction_free .and. shape > 3)  ! room for two bands
        call run(one, trim(shapes(shape)), wall, 1)
        call run(three, trim(shapes(shape)), wall, 3)
        call expect_below("tiles", real(maxval(abs(one%fields(1:2*n, 1:n, 1:n, :) - three%fields(1:2*n, 1:n, 1:n, :))), dp), &
                          round_off)
      end do
    end do
  end do

contains

  real(dp) function total(s, quantity)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: quantity
    real(dp) :: results(4, n)

    call integrate_layers(s, quantity, results)
    total = sum(results(1, :))
  end function total

  subroutine run(s, shape, wall, slabs)
    type(flow_state), intent(out), target :: s
    character(len=*), intent(in) :: shape
    integer, intent(in) :: wall, slabs
    real(dp), parameter :: gamma(3) = [32, 25, 45]/60.0_dp, rho(3) = [0, -17, -25]/60.0_dp
    real(dp) :: before(3), rates(2, n), dt
    integer :: i, step

    call build(s, shape, n, slabs, wall, viscosity, wide)
    s%fields(1:2*n, 1:n, 1:n, 1:4) = reshape(real(noise([(i, i=1, 8*n**3)]), wp), [2*n, n, n, 4])
    call run_stage(s, stage_weights(), spin)
    before = [total(s, motion), total(s, strain), total(s, 4)]
    do step = 1, 4
      call layer_rates(s, rates)
      dt = 1/max(maxval(rates(1, :)), wall_rate(s))
      do i = 1, 3
        call run_stage(s, stage_weights(gamma(i)*dt, rho(i)*dt, (gamma(i) + rho(i))*dt, (gamma(i) + rho(i))*dt/2, i < 3), spin)
      end do
    end do
    call expect_below(shape//" energy, strain and gradient", &
                      maxval([total(s, motion), total(s, strain), total(s, 4)]/before), 1.0_dp)
    call expect_below(shape//" divergence", total(s, divergence), round_off)
  end subroutine run
end program test_stage
