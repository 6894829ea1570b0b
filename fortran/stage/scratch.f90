!> The scratch space of a stage. It is cut from one block of memory, by routines that can also just count what they would take.
module sph_scratch
  use sph_cache, only: line
  use sph_kinds, only: int64, lanes, wp
  use sph_mesh, only: mesh_type
  use sph_slab_solver, only: slab_factors
  use sph_tiles, only: edge_rings, partition_type
  use sph_wide_advection, only: carried_rings
  implicit none
  private
  public :: arena_type, work_type, seam_store, cut_work, cut_seams

  !> Without memory, it only counts.
  type :: arena_type
    real(wp), pointer, contiguous :: memory(:) => null()
    integer(int64) :: used = 0
  end type arena_type

  !> What one thread needs. Element 1 of every ring, not its ghost, starts a cache line.
  type :: work_type
    real(wp), pointer, contiguous :: change(:, :, :)      ! of each field, in the group of rings at hand
    real(wp), pointer, contiguous :: advected(:, :, :)    ! the advection of its slowed rings, which start at row 1
    real(wp), pointer, contiguous :: carried(:, :, :)     ! from ring to ring, by each field's wide advection
    real(wp), pointer, contiguous :: previous(:, :)       ! the ring of each field that was last eliminated
    real(wp), pointer, contiguous :: correction(:, :)     ! of one field on a band, across its seams
    real(wp), pointer, contiguous :: rings(:, :, :)       ! two bundles of rings
    real(wp), pointer, contiguous :: surfaces(:, :, :)    ! for the slowing near the centre
    real(wp), pointer, contiguous :: bundle(:), spare(:)  ! spare is for the Poisson solve
    type(slab_factors), allocatable :: factors(:)         ! of each field's sweep in colatitude, band by band
  end type work_type

  !> What tiles leave for later, or for each other.
  type :: seam_store
    ! What waits to be added to the rings that another tile reads: (i, j, field, slab) and (i, edge, field, k, band).
    real(wp), pointer, contiguous :: held_layer(:, :, :, :), held_edges(:, :, :, :, :)
    real(wp), pointer, contiguous :: reports(:, :, :, :, :)  ! of the sweeps in colatitude: (i, 2, band, field, k)
    real(wp), pointer, contiguous :: reach(:, :, :, :)       ! how much of each report comes to each ring: (j, 3, field, k)
    real(wp), pointer, contiguous :: below(:, :, :)          ! a private copy of u_r under each slab: (i, j, slab)
    real(wp), pointer, contiguous :: north(:, :, :)          ! and of u_colat north of each band: (i, k, band)
    real(wp), pointer, contiguous :: rims(:, :, :, :)        ! the potential on its first and its last ring: (i, 2, k, band)
  end type seam_store

contains

  !> Whole cache lines, and one more so that parts do not compete for the same sets. It starts `ghosts` values before a line.
  function take(arena, extents, ghosts) result(part)
    type(arena_type), intent(inout) :: arena
    integer, intent(in) :: extents(:), ghosts
    real(wp), pointer, contiguous :: part(:)
    integer(int64) :: n

    n = product(int(extents, int64))
    part => null()
    if (associated(arena%memory)) part => arena%memory(arena%used + line - ghosts + 1:arena%used + line - ghosts + n)
    arena%used = arena%used + line*((n + line - 1)/line + 1)
  end function take

  !> A group has fewer than `rows` rings, and the Poisson solve needs an array of the shape `spare`.
  subroutine cut_work(arena, m, part, nf, rows, central, spare, w)
    type(arena_type), intent(inout) :: arena
    type(mesh_type), intent(in) :: m
    type(partition_type), intent(in) :: part
    integer, intent(in) :: nf, rows, spare(2)
    logical, intent(in) :: central  ! whether the centre is slowed
    type(work_type), intent(inout) :: w
    real(wp), pointer, contiguous :: p(:)
    integer :: widest, surfaces

    widest = maxval(part%band_ends(1:) - part%band_ends(:size(part%band_ends) - 2))
    surfaces = merge(3, 0, central)
    p => take(arena, [m%ld, rows, nf], 1)
    if (associated(p)) w%change(0:m%ld - 1, 1:rows, 1:nf) => p
    p => take(arena, [m%ld, rows, nf], 1)
    if (associated(p)) w%advected(0:m%ld - 1, 0:rows - 1, 1:nf) => p
    p => take(arena, [m%ld, carried_rings, nf], 1)
    if (associated(p)) w%carried(0:m%ld - 1, 1:carried_rings, 1:nf) => p
    p => take(arena, [m%ld, nf], 0)
    if (associated(p)) w%previous(1:m%ld, 1:nf) => p
    p => take(arena, [m%ld, widest], 0)
    if (associated(p)) w%correction(1:m%ld, 1:widest) => p
    p => take(arena, [m%ld, lanes, 2], 1)
    if (associated(p)) w%rings(0:m%ld - 1, 1:lanes, 1:2) => p
    p => take(arena, [m%ld, m%nc + 2, surfaces], 1)
    if (associated(p)) w%surfaces(0:m%ld - 1, 0:m%nc + 1, 1:surfaces) => p
    w%bundle => take(arena, [lanes, m%ld, 2], 0)
    w%spare => take(arena, spare, 0)
  end subroutine cut_work

  subroutine cut_seams(arena, m, part, nf, store)
    type(arena_type), intent(inout) :: arena
    type(mesh_type), intent(in) :: m
    type(partition_type), intent(in) :: part
    integer, intent(in) :: nf
    type(seam_store), intent(inout) :: store
    real(wp), pointer, contiguous :: p(:)

    associate (ld => m%ld, layers => m%last - m%first + 1, bands => ubound(part%band_ends, 1), first => part%first_slab, &
               last => part%last_slab)
      p => take(arena, [ld, m%nc, nf, last - first], 0)
      if (associated(p)) store%held_layer(1:ld, 1:m%nc, 1:nf, first + 1:last) => p
      p => take(arena, [ld, 2*edge_rings, nf, layers, merge(bands, 0, bands > 1)], 0)
      if (associated(p)) store%held_edges(1:ld, 1:2*edge_rings, 1:nf, m%first:m%last, 1:merge(bands, 0, bands > 1)) => p
      p => take(arena, [ld, 2, bands, nf, layers], 0)
      if (associated(p)) store%reports(1:ld, 1:2, 1:bands, 1:nf, m%first:m%last) => p
      p => take(arena, [m%nc, 3, nf, layers], 0)
      if (associated(p)) store%reach(1:m%nc, 1:3, 1:nf, m%first:m%last) => p
      p => take(arena, [ld, m%nc, last - first + 1], 1)
      if (associated(p)) store%below(0:ld - 1, 1:m%nc, first:last) => p
      p => take(arena, [ld, layers, bands], 1)
      if (associated(p)) store%north(0:ld - 1, m%first:m%last, 1:bands) => p
      p => take(arena, [ld, 2, layers, bands], 1)
      if (associated(p)) store%rims(0:ld - 1, 1:2, m%first:m%last, 1:bands) => p
    end associate
  end subroutine cut_seams
end module sph_scratch
