!> The right-hand side of each field's equation for one stage (see sph_diffusion), on rings j0..j1 of layer k.
!>
!> The terms are functions of one point, in the modules that bear their names. The compiler inlines them here,
!> so that each value is loaded once. On entry `out` holds the explicit terms that not every flow has.
!> Each ring prefetches its share of what the next bundle would otherwise fetch from memory.
module sph_right_hand_side
  use sph_advection, only: advection_colat, advection_lon, advection_r, advection_scalar
  use sph_cache, only: prefetch
  use sph_diffusion, only: diffusion_stencil, diffusion_type, diffusion, stage_weights, stencil_at
  use sph_kinds, only: dp, lanes
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_projection, only: gradient_colat, gradient_lon, gradient_r
  use sph_ring_metrics, only: metrics_at, ring_metrics
  use sph_viscous_coupling, only: coupling_colat, coupling_lon, coupling_r
  implicit none
  private
  public :: advect_rings, momentum_r, momentum_colat, momentum_lon, transport

contains

  !> The advective tendency alone, of `field`, whose values are f. The slowing needs it ahead of the rest.
  pure subroutine advect_rings(m, field, k, j0, j1, u, v, w, f, out)
    type(mesh_type), intent(in) :: m
    integer, value :: field, k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w, f
    real(dp), intent(inout) :: out(0:m%ld - 1, 0:m%nc + 1)
    type(ring_metrics) :: g
    integer :: i, j

    do j = j0, j1
      g = metrics_at(m, j, k)
      select case (field)
      case (along_r)
        !$omp simd
        do i = 1, m%nl
          out(i, j) = advection_r(m, g, u, v, w, i, j, k)
        end do
      case (along_colat)
        !$omp simd
        do i = 1, m%nl
          out(i, j) = advection_colat(m, g, u, v, w, i, j, k)
        end do
      case (along_lon)
        !$omp simd
        do i = 1, m%nl
          out(i, j) = advection_lon(m, g, u, v, w, i, j, k)
        end do
      case default
        !$omp simd
        do i = 1, m%nl
          out(i, j) = advection_scalar(m, g, u, v, w, f, i, j, k)
        end do
      end select
    end do
  end subroutine advect_rings

  !> Rings outside plain(1)..plain(2) are slowed, and take their advection from `advected`.
  pure subroutine momentum_r(m, d, t, plain, k, j0, j1, u, v, w, p, p_above, advected, old, out)
    type(mesh_type), intent(in) :: m
    type(diffusion_type), intent(in) :: d
    type(stage_weights), value :: t
    integer, value :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, intent(in) :: plain(2)
    real(dp), intent(in) :: p(0:m%ld - 1, 0:m%nc + 1), p_above(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(in) :: advected(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(inout) :: old(0:m%ld - 1, 0:m%nc + 1), out(0:m%ld - 1, j0:j1)
    type(ring_metrics) :: g
    type(diffusion_stencil) :: diffuse
    real(dp) :: viscosity, explicit
    logical :: unslowed
    integer :: i, j

    viscosity = d%diffusivity
    do j = j0, j1
      g = metrics_at(m, j, k)
      diffuse = stencil_at(d, t%alpha, j, k)
      unslowed = j >= plain(1) .and. j <= plain(2)
      call prefetch(u(1, j, k + 1), lanes*m%ld, m%nl)
      call prefetch(old(1, j), lanes*m%ld, m%nl)
      call prefetch(p_above(1, j), lanes*m%ld, m%nl)
      !$omp simd
      do i = 1, m%nl
        explicit = out(i, j) + coupling_r(m, g, viscosity, u, i, j, k)
        if (unslowed) then
          explicit = explicit + advection_r(m, g, u, v, w, i, j, k)
        else
          explicit = explicit + advected(i, j)
        end if
        out(i, j) = t%gamma*explicit + t%rho*old(i, j) &
                    + (diffusion(m, diffuse, u, i, j, k) - gradient_r(m, g, t%alpha, p, p_above, i, j))
        if (t%remember) old(i, j) = explicit
      end do
    end do
  end subroutine momentum_r

  pure subroutine momentum_colat(m, d, t, plain, k, j0, j1, u, v, w, p, advected, old, out)
    type(mesh_type), intent(in) :: m
    type(diffusion_type), intent(in) :: d
    type(stage_weights), value :: t
    integer, value :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, intent(in) :: plain(2)
    real(dp), intent(in) :: p(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(in) :: advected(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(inout) :: old(0:m%ld - 1, 0:m%nc + 1), out(0:m%ld - 1, j0:j1)
    type(ring_metrics) :: g
    type(diffusion_stencil) :: diffuse
    real(dp) :: viscosity, explicit
    logical :: unslowed
    integer :: i, j

    viscosity = d%diffusivity
    do j = j0, j1
      g = metrics_at(m, j, k)
      diffuse = stencil_at(d, t%alpha, j, k)
      unslowed = j >= plain(1) .and. j <= plain(2)
      call prefetch(v(1, j, k + 1), lanes*m%ld, m%nl)
      call prefetch(old(1, j), lanes*m%ld, m%nl)
      !$omp simd
      do i = 1, m%nl
        explicit = out(i, j) + coupling_colat(m, g, viscosity, u, w, i, j, k)
        if (unslowed) then
          explicit = explicit + advection_colat(m, g, u, v, w, i, j, k)
        else
          explicit = explicit + advected(i, j)
        end if
        out(i, j) = t%gamma*explicit + t%rho*old(i, j) &
                    + (diffusion(m, diffuse, v, i, j, k) - gradient_colat(m, g, t%alpha, p, i, j))
        if (t%remember) old(i, j) = explicit
      end do
    end do
  end subroutine momentum_colat

  pure subroutine momentum_lon(m, d, t, plain, k, j0, j1, u, v, w, p, advected, old, out)
    type(mesh_type), intent(in) :: m
    type(diffusion_type), intent(in) :: d
    type(stage_weights), value :: t
    integer, value :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, intent(in) :: plain(2)
    real(dp), intent(in) :: p(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(in) :: advected(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(inout) :: old(0:m%ld - 1, 0:m%nc + 1), out(0:m%ld - 1, j0:j1)
    type(ring_metrics) :: g
    type(diffusion_stencil) :: diffuse
    real(dp) :: viscosity, explicit
    logical :: unslowed
    integer :: i, j

    viscosity = d%diffusivity
    do j = j0, j1
      g = metrics_at(m, j, k)
      diffuse = stencil_at(d, t%alpha, j, k)
      unslowed = j >= plain(1) .and. j <= plain(2)
      call prefetch(w(1, j, k + 1), lanes*m%ld, m%nl)
      call prefetch(old(1, j), lanes*m%ld, m%nl)
      !$omp simd
      do i = 1, m%nl
        explicit = out(i, j) + coupling_lon(m, g, viscosity, u, v, i, j, k)
        if (unslowed) then
          explicit = explicit + advection_lon(m, g, u, v, w, i, j, k)
        else
          explicit = explicit + advected(i, j)
        end if
        out(i, j) = t%gamma*explicit + t%rho*old(i, j) &
                    + (diffusion(m, diffuse, w, i, j, k) - gradient_lon(m, g, t%alpha, p, i, j))
        if (t%remember) old(i, j) = explicit
      end do
    end do
  end subroutine momentum_lon

  pure subroutine transport(m, d, t, plain, k, j0, j1, u, v, w, c, advected, old, out)
    type(mesh_type), intent(in) :: m
    type(diffusion_type), intent(in) :: d
    type(stage_weights), value :: t
    integer, value :: k, j0, j1
    real(dp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w, c
    integer, intent(in) :: plain(2)
    real(dp), intent(in) :: advected(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(inout) :: old(0:m%ld - 1, 0:m%nc + 1), out(0:m%ld - 1, j0:j1)
    type(ring_metrics) :: g
    type(diffusion_stencil) :: diffuse
    real(dp) :: rest, explicit
    logical :: unslowed
    integer :: i, j

    do j = j0, j1
      g = metrics_at(m, j, k)
      diffuse = stencil_at(d, t%alpha, j, k)
      unslowed = j >= plain(1) .and. j <= plain(2)
      call prefetch(c(1, j, k + 1), lanes*m%ld, m%nl)
      call prefetch(old(1, j), lanes*m%ld, m%nl)
      !$omp simd
      do i = 1, m%nl
        rest = t%rho*old(i, j) + diffusion(m, diffuse, c, i, j, k)  ! first, or gfortran 12 does not vectorise
        explicit = out(i, j)
        if (unslowed) then
          explicit = explicit + advection_scalar(m, g, u, v, w, c, i, j, k)
        else
          explicit = explicit + advected(i, j)
        end if
        out(i, j) = t%gamma*explicit + rest
        if (t%remember) old(i, j) = explicit
      end do
    end do
  end subroutine transport
end module sph_right_hand_side
