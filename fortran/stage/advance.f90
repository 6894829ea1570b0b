!> The phase of a stage before the Poisson solve. It finishes the radial sweep, which leaves the provisional fields, and
!> transforms their divergence. A tile goes down through its layers with one bundle of rings at a time. It has private copies of
!> u_r under it and of u_colat north of it, so it waits for no neighbour.
module sph_advance
  use sph_arrays, only: accumulate, clear, copy
  use sph_boundaries, only: set_side_faces
  use sph_bundle_transform, only: transform_bundle
  use sph_cache, only: line, prefetch
  use sph_cell_faces, only: faces_of
  use sph_kinds, only: dp, lanes, wp
  use sph_mesh, only: along_colat, along_lon, along_r, has_face
  use sph_mirror, only: wrap_ring
  use sph_projection, only: outflow_run
  use sph_scratch, only: work_type
  use sph_seams, only: radial_report
  use sph_slab_solver, only: substitute_run
  use sph_state, only: flow_state
  use sph_tiles, only: tile_type
  implicit none
  private
  public :: copy_north, advance_tile, settle_tile, diverge_tile, ring_below, ring_north

contains

  !> Before any tile is advanced. Unless the fields are `settled`, it finishes the radial sweep of its copy.
  subroutine copy_north(s, t, settled)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    logical, intent(in) :: settled
    integer :: j, k

    if (t%north == 1 .and. .not. s%mesh%periodic(along_colat)) return
    j = 1 + modulo(t%north - 2, s%mesh%nc)
    do k = t%top, t%bottom, -1
      call copy(s%mesh%ld, s%fields(:, j, k, along_colat), s%seams%north(:, k, t%band))
      if (settled) cycle
      call substitute_ring(s, t, along_colat, j, k, s%seams%north(1:, min(k + 1, t%top), t%band), s%seams%north(1:, k, t%band))
    end do
  end subroutine copy_north

  subroutine advance_tile(s, t, work)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    real(wp), pointer, contiguous :: entering(:, :)
    integer :: j0, j1, j, k

    entering => radial_report(s, t, 1, along_r)
    do j0 = t%north, t%south, lanes
      j1 = min(j0 + lanes - 1, t%south)
      do k = t%top, t%bottom, -1
        call substitute_rings(s, t, j0, j1, k)
        if (k < t%top) call transform_outflow(s, t, work, j0, j1, k + 1)
      end do
      do j = j0, merge(j1, 0, t%bottom > 1)
        call accumulate(s%mesh%nl, 1.0_wp, entering(:, j), s%seams%below(1:, j, t%slab))
        call accumulate(s%mesh%nl, s%diffusion(along_r)%radial_factors%rows%backward(t%bottom - 1), &
                        s%fields(1:, j, t%bottom, along_r), s%seams%below(1:, j, t%slab))
      end do
      call transform_outflow(s, t, work, j0, j1, t%bottom)
    end do
  end subroutine advance_tile

  !> The first half of advance_tile alone: it finishes the radial sweep, and leaves the boundary faces as they were.
  subroutine settle_tile(s, t)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer :: j0, k

    do j0 = t%north, t%south, lanes
      do k = t%top, t%bottom, -1
        call substitute_rings(s, t, j0, min(j0 + lanes - 1, t%south), k)
      end do
    end do
  end subroutine settle_tile

  !> The second half alone: it sets the boundary faces, and transforms the divergence. The halos must be up to date.
  subroutine diverge_tile(s, t, work)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    integer :: j0, k

    call copy(s%mesh%ld*(t%south - t%north + 1), s%fields(:, t%north:, t%bottom - 1, along_r), s%seams%below(:, t%north:, t%slab))
    do j0 = t%north, t%south, lanes
      do k = t%top, t%bottom, -1
        call transform_outflow(s, t, work, j0, min(j0 + lanes - 1, t%south), k)
      end do
    end do
  end subroutine diverge_tile

  subroutine substitute_rings(s, t, j0, j1, k)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: j0, j1, k
    integer :: field, j

    do j = j0, j1
      do field = s%first_field, s%nf
        if (s%diffusion(field)%b > 0) call substitute_ring(s, t, field, j, k, s%fields(1:, j, k + 1, field), &
                                                           s%fields(1:, j, k, field))
        call wrap_ring(s%mesh, s%fields(:, j, k, field))
      end do
    end do
  end subroutine substitute_rings

  !> Finishes the radial sweep of ring (j, k); `above` is finished. It prefetches the ring below.
  subroutine substitute_ring(s, t, field, j, k, above, ring)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: field, j, k
    real(wp), intent(in) :: above(s%mesh%ld - line)
    real(wp), intent(inout) :: ring(s%mesh%ld - line)
    real(wp), pointer, contiguous :: entering(:, :)
    real(wp) :: backward
    integer :: i, down

    backward = s%diffusion(field)%radial_factors%rows%backward(k)
    down = -s%mesh%ld*(s%mesh%nc + 2)
    if (k == t%top) then
      entering => radial_report(s, t, 2, field)
      call accumulate(size(ring), backward, entering(:, j), ring)
    else
      do i = 1, size(ring), line
        call prefetch(ring(i), down)
        call substitute_run(line, backward, above(i), ring(i))
      end do
    end if
    if (t%slab == 1) return
    entering => radial_report(s, t, 1, field)
    call accumulate(size(ring), s%diffusion(field)%radial_factors%carry(k), entering(:, j), ring)
  end subroutine substitute_ring

  !> Sets the boundary faces of the bundle j0..j1 of layer k, and takes its net outflow into the spectrum.
  subroutine transform_outflow(s, t, work, j0, j1, k)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    integer, intent(in) :: j0, j1, k
    real(wp), pointer, contiguous :: below(:), north(:)
    integer :: j

    associate (m => s%mesh)
      call set_side_faces(m, s%boundaries(:, along_colat, along_colat), s%boundaries(:, along_lon, along_lon), k, j0, j1, &
                          s%fields(:, :, k, along_colat), s%fields(:, :, k, along_lon))
      do j = j0, j1
        below => ring_below(s, t, j, k)
        north => ring_north(s, t, j, k)
        if (k == 1 .and. has_face(m, 1, along_r)) call set_radial_face(s, 1, j, s%fields(:, j, 1, along_r), below)
        if (k == m%nr) call set_radial_face(s, 2, j, below, s%fields(:, j, k, along_r))
        call wrap_ring(m, s%fields(:, j, k, along_lon))
        call outflow_run(m%nl, faces_of(m, 1.0_dp, j, k), below(2:), s%fields(1:, j, k, along_r), north(2:), &
                         s%fields(1:, j, k, along_colat), s%fields(:, j, k, along_lon), work%rings(1:, j - j0 + 1, 1))
      end do
      if (j1 - j0 + 1 < lanes) call clear(m%ld*(lanes - (j1 - j0 + 1)), work%rings(:, j1 - j0 + 2:, 1))
      call transform_bundle(m, s%poisson, s%plan, 1 + j0/lanes, k, work%rings(:, :, 1), work%bundle)
    end associate
  end subroutine transform_outflow

  !> u_r under ring (j, k), with its ghost at index 1: under the tile, the private copy.
  function ring_below(s, t, j, k) result(ring)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: j, k
    real(wp), pointer, contiguous :: ring(:)

    ring => s%fields(:, j, k - 1, along_r)
    if (k == t%bottom) ring => s%seams%below(:, j, t%slab)
  end function ring_below

  !> Likewise u_colat north of it.
  function ring_north(s, t, j, k) result(ring)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: j, k
    real(wp), pointer, contiguous :: ring(:)

    ring => s%fields(:, j - 1, k, along_colat)
    if (j == t%north .and. (j > 1 .or. s%mesh%periodic(along_colat))) ring => s%seams%north(:, k, t%band)
  end function ring_north

  subroutine set_radial_face(s, side, j, inside, face)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: side, j
    real(wp), intent(in) :: inside(0:s%mesh%nl + 1)
    real(wp), intent(inout) :: face(0:s%mesh%nl + 1)

    associate (boundary => s%boundaries(side, along_r, along_r))
      call copy(size(face), boundary%data(:, j + 1), face)
      call accumulate(size(face), boundary%slope, inside, face)
    end associate
  end subroutine set_radial_face
end module sph_advance
