!> The metric factors of every term that all flows have, worked out once for each ring of each field.
module sph_ring_weights
  use sph_advection, only: advection_weights, weigh_advection
  use sph_diffusion, only: diffusion_stencil, diffusion_type, stencil_at
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_r, last_unknown, mesh_type
  use sph_pressure_gradient, only: weigh_gradient
  use sph_viscous_coupling, only: weigh_coupling
  implicit none
  private
  public :: ring_weights, weigh_rings

  type :: ring_weights
    type(advection_weights) :: advection
    type(diffusion_stencil) :: diffusion
    real(wp) :: coupling(3), gradient
  end type ring_weights

contains

  !> table(field, j, k)
  pure subroutine weigh_rings(m, d, table)
    type(mesh_type), intent(in) :: m
    type(diffusion_type), intent(in) :: d(:)
    type(ring_weights), allocatable, intent(out) :: table(:, :, :)
    integer :: field, j, k

    allocate (table(size(d), m%nc, m%first:m%last))
    do field = 1, size(d)
      do k = m%first, min(m%last, last_unknown(m, field, along_r))
        do j = 1, last_unknown(m, field, along_colat)
          table(field, j, k) = ring_weights(weigh_advection(m, field, j, k), stencil_at(d(field), j, k), &
                                            real(weigh_coupling(m, d(field)%diffusivity, field, j, k), wp), &
                                            weigh_gradient(m, field, j, k))
        end do
      end do
    end do
  end subroutine weigh_rings
end module sph_ring_weights
