!> A projection must remove the gradient of any potential, and leave a flow without divergence as it is.
program test_projection
  use checks, only: expect_below, noise
  use harness, only: build, run_stage, shapes
  use sph_boundaries, only: fixed_value
  use sph_diffusion, only: stage_weights
  use sph_kinds, only: dp
  use sph_mesh, only: last_unknown
  use sph_mirror, only: wrap_surface
  use sph_state, only: flow_state
  implicit none
  integer :: shape

  do shape = 1, size(shapes)
    call check_shape(trim(shapes(shape)), 7, 1)
    call check_shape(trim(shapes(shape)), 21, 3)
  end do

contains

  !> The flow runs along the contours of a random stream function on each surface, zero round its edge.
  subroutine check_shape(shape, n, slabs)
    character(len=*), intent(in) :: shape
    integer, intent(in) :: n, slabs
    type(flow_state), target :: s
    real(dp), allocatable :: exact(:, :, :, :), potential(:, :, :), stream(:, :)
    real(dp) :: error
    integer :: i, j, k, nl

    call build(s, shape, n, slabs, fixed_value, 0.0_dp)
    nl = 2*n
    allocate (exact(nl, n, n, 3), potential(0:s%mesh%ld - 1, 0:n + 1, n), stream(0:nl, 0:n), source=0.0_dp)
    potential(1:nl, 1:n, :) = reshape(noise([(i, i=1, nl*n*n)]), [nl, n, n])
    associate (m => s%mesh, last_lon => last_unknown(s%mesh, 3, 3), last_colat => last_unknown(s%mesh, 2, 2))
      do k = 1, n
        call wrap_surface(m, potential(:, :, k))
        stream(1:nl - 1, 1:n - 1) = reshape(noise([(-i*k, i=1, (nl - 1)*(n - 1))]), [nl - 1, n - 1])
        do j = 1, n
          exact(:, j, k, 3) = (stream(1:, j - 1) - stream(1:, j))/m%dth(j)
          if (j < n) exact(:, j, k, 2) = (stream(1:, j) - stream(:nl - 1, j))/(m%sf(j)*m%dlon)
          s%fields(1:nl, j, k, 2:3) = exact(:, j, k, 2:3)
          if (k < n) s%fields(1:nl, j, k, 1) = (potential(1:nl, j, k + 1) - potential(1:nl, j, k))/m%drc(k)
          if (j <= last_colat) s%fields(1:nl, j, k, 2) = s%fields(1:nl, j, k, 2) &
                                                         + (potential(1:nl, j + 1, k) - potential(1:nl, j, k))/(m%rc(k)*m%dthc(j))
          s%fields(1:last_lon, j, k, 3) = s%fields(1:last_lon, j, k, 3) &
                                          + (potential(2:last_lon + 1, j, k) - potential(1:last_lon, j, k))/(m%rc(k)*m%sc(j)*m%dlon)
        end do
      end do
      error = maxval(abs(s%fields))
      call run_stage(s, stage_weights(), [0.0_dp, 0.0_dp, 0.0_dp])
      if (.not. m%periodic(2)) s%fields(:, n, :, 2) = 0  ! the pole holds a mirror value
      error = maxval(abs(s%fields(1:nl, 1:n, 1:n, 1:3) - exact))/error
    end associate
    call expect_below(shape, error, 1e-12_dp)
  end subroutine check_shape
end program test_projection
