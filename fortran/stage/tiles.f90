!> How the cells are dealt out. Slabs of layers, numbered across all processes, are cut into bands of rings. Such a tile is
!> the unit of work: a thread carries it through all its layers while it is in cache, and waits for no neighbour meanwhile.
module sph_tiles
  implicit none
  private
  public :: partition_type, tile_type, tile_count, tile_at, edge_rings

  type :: partition_type
    integer, allocatable :: slab_ends(:)  ! (0:slabs), the last layer of each
    integer :: first_slab, last_slab      ! those of this process
    integer, allocatable :: band_ends(:)  ! (0:bands), the last ring of each: whole bundles, but for the last
    integer, allocatable :: mode_ends(:)  ! (0:processes)
    integer :: process
  end type partition_type

  !> The layers bottom..top, and of each the rings north..south.
  type :: tile_type
    integer :: slab, band
    integer :: bottom, top, north, south
  end type tile_type

  !> How far a stencil reaches into the next band.
  integer, parameter :: edge_rings = 2

contains

  !> Of this process.
  pure integer function tile_count(part)
    type(partition_type), intent(in) :: part

    tile_count = (part%last_slab - part%first_slab + 1)*ubound(part%band_ends, 1)
  end function tile_count

  !> The bands come from the poles inward: the slowing makes those take longest, so they must not be left to the end.
  pure type(tile_type) function tile_at(part, number) result(t)
    type(partition_type), intent(in) :: part
    integer, intent(in) :: number

    associate (slabs => part%last_slab - part%first_slab + 1, bands => ubound(part%band_ends, 1))
      t%slab = part%first_slab + mod(number - 1, slabs)
      t%band = (number - 1)/slabs
      t%band = merge(t%band/2 + 1, bands - t%band/2, mod(t%band, 2) == 0)
    end associate
    t%bottom = part%slab_ends(t%slab - 1) + 1
    t%top = part%slab_ends(t%slab)
    t%north = part%band_ends(t%band - 1) + 1
    t%south = part%band_ends(t%band)
  end function tile_at
end module sph_tiles
