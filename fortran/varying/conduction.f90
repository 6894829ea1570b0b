!> The diffusion of a scalar, div(diffusivity grad c). Each face has one flux for both its cells, so the total is kept.
!> No flux is counted on a face that prescribes it: the caller adds that as a source.
module sph_conduction
  use sph_kinds, only: dp, wp
  use sph_local_field, only: chain_type, find_links, local_field
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  implicit none
  private
  public :: find_conduction

contains

  !> In layer k. `rising` carries the radial flux from the layer below, unless this is the `opening` one.
  pure subroutine find_conduction(m, f, k, opening, diffusivity, c, rising, out)
    type(mesh_type), intent(in) :: m
    type(local_field), intent(in) :: f
    integer, value :: k
    logical, intent(in) :: opening
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: diffusivity, c
    real(wp), intent(inout) :: rising(0:m%ld - 1, 0:m%nc + 1), out(m%nl, m%nc)
    real(wp) :: up(m%nl), north(m%nl), south(m%nl), east(0:m%nl), per_layer, per_ring
    integer :: i, j

    associate (n => m%nl, radial => f%chains(along_r), colat => f%chains(along_colat), lon => f%chains(along_lon))
      per_layer = 1/radial%mass(k)
      call find_links(colat, n, f%surface(k)*to_ghost(colat, 0), diffusivity(1, 0, k), north)
      north = north*(c(1:n, 1, k) - c(1:n, 0, k))
      do j = 1, m%nc
        if (opening) then
          call find_links(radial, n, to_ghost(radial, k - 1), diffusivity(1, j, k - 1), up)
          rising(1:n, j) = up*(c(1:n, j, k) - c(1:n, j, k - 1))
        end if
        call find_links(radial, n, to_ghost(radial, k), diffusivity(1, j, k), up)
        call find_links(colat, n, f%surface(k)*to_ghost(colat, j), diffusivity(1, j, k), south)
        call find_links(lon, n + 1, f%surface(k)*f%ring(j), diffusivity(0, j, k), east)
        east(0) = east(0)*real(to_ghost(lon, 0), wp)
        east(n) = east(n)*real(to_ghost(lon, n), wp)
        per_ring = 1/colat%mass(j)
        !$omp simd
        do i = 1, n
          up(i) = up(i)*(c(i, j, k + 1) - c(i, j, k))
          south(i) = south(i)*(c(i, j + 1, k) - c(i, j, k))
          out(i, j) = per_layer*(up(i) - rising(i, j)) + per_ring*(south(i) - north(i)) &
                      + (east(i)*(c(i + 1, j, k) - c(i, j, k)) - east(i - 1)*(c(i, j, k) - c(i - 1, j, k)))
          rising(i, j) = up(i)
          north(i) = south(i)
        end do
      end do
    end associate
  end subroutine find_conduction

  !> A link of the chain. One that ends on a face is carried on to the ghost, twice as far.
  pure real(dp) function to_ghost(chain, link)
    type(chain_type), intent(in) :: chain
    integer, intent(in) :: link

    to_ghost = chain%link(link)
    if ((link == 0 .and. chain%gain(1) > 0) .or. (link == chain%n .and. chain%gain(2) > 0)) to_ghost = to_ghost/2
  end function to_ghost
end module sph_conduction
