!> The phase of a stage after the Poisson solve: it subtracts the gradient of the potential, and updates the pressure.
!> It walks a tile as sph_advance does, with the same private copies. u_colat south of a band waits for `close_layer`.
module sph_corrector
  use sph_advance, only: ring_below, ring_north
  use sph_arrays, only: accumulate, copy
  use sph_bundle_transform, only: restore_bundle
  use sph_kinds, only: dp, lanes, wp
  use sph_mesh, only: along_colat, along_lon, along_r, has_face, mesh_type
  use sph_mirror, only: fill_poles, wrap_edges, wrap_ring
  use sph_pressure_gradient, only: weigh_gradient
  use sph_projection, only: project_ring
  use sph_scratch, only: work_type
  use sph_state, only: flow_state
  use sph_tiles, only: tile_type
  implicit none
  private
  public :: correct_tile, close_layer

contains

  subroutine correct_tile(s, t, work)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    real(wp), pointer, contiguous :: here(:, :), above(:, :)
    integer :: j0, j1, k

    associate (m => s%mesh, p => s%poisson)
      do j0 = t%north, t%south, lanes
        j1 = min(j0 + lanes - 1, t%south)
        do k = min(t%top + 1, m%nr), t%bottom, -1
          here => work%rings(:, :, 1 + mod(k, 2))
          above => work%rings(:, :, 2 - mod(k, 2))
          call restore_bundle(m, p, s%plan, 1 + j0/lanes, k, here, work%bundle)
          if (k > t%top) cycle
          if (k == m%nr) call scale_copy(size(here), real(p%slope(2, along_r), wp), here, above)
          call correct_rings(s, t, j0, j1, k, here, above)
          if (k == 1 .and. has_face(m, 1, along_r)) call correct_inner_face(s, t, j0, j1, here)
        end do
      end do
    end associate
  end subroutine correct_tile

  !> The rim of the band holds the potential on the ring before.
  subroutine correct_rings(s, t, j0, j1, k, here, above)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: j0, j1, k
    real(wp), intent(inout), target :: here(0:s%mesh%ld - 1, j0:j1)
    real(wp), intent(in) :: above(0:s%mesh%ld - 1, j0:j1)
    real(wp), pointer, contiguous :: north(:), u_below(:), v_north(:)
    real(dp) :: rate
    integer :: j

    rate = 0
    if (s%weights%alpha > 0) rate = 1/s%weights%alpha
    associate (m => s%mesh, slope => real(s%poisson%slope, wp))
      north => s%seams%rims(:, 2, k, t%band)
      if (j0 == t%north) then
        call copy(m%ld, here(:, j0), s%seams%rims(:, 1, k, t%band))
        call scale_copy(m%ld, slope(1, along_colat), here(:, j0), north)  ! right for a face; a private copy needs nothing
      end if
      do j = j0, j1
        here(0, j) = slope(1, along_lon)*here(1, j)
        here(m%nl + 1, j) = slope(2, along_lon)*here(m%nl, j)
        call wrap_ring(m, here(:, j))
        u_below => ring_below(s, t, j, k)
        v_north => ring_north(s, t, j, k)
        call project_ring(m, j, k, real(rate, wp), rate*s%diffusion(along_r)%b, north, here(:, j), above(:, j), u_below, &
                          s%fields(:, j, k, along_r), v_north, s%fields(:, j, k, along_colat), s%fields(:, j, k, along_lon), &
                          s%fields(:, j, k, s%nf + 1))
        north => here(:, j)
      end do
      call copy(m%ld, here(:, j1), s%seams%rims(:, 2, k, t%band))
    end associate
  end subroutine correct_rings

  subroutine correct_inner_face(s, t, j0, j1, potential)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: j0, j1
    real(wp), intent(in) :: potential(0:s%mesh%ld - 1, j0:j1)
    integer :: j

    associate (m => s%mesh)
      do j = j0, j1
        call copy(m%nl, s%seams%below(1:, j, t%slab), s%fields(1:, j, 0, along_r))
        call accumulate(m%nl, real((s%poisson%slope(1, along_r) - 1)*m%per_drc(0), wp), potential(1:, j), &
                        s%fields(1:, j, 0, along_r))
        call wrap_ring(m, s%fields(:, j, 0, along_r))
      end do
    end associate
  end subroutine correct_inner_face

  !> Once all tiles are corrected: the last ring of each band, the poles, and the ghosts across the periodic seams.
  subroutine close_layer(s, k)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: k
    real(wp) :: slope
    integer :: band, next, field, j

    associate (m => s%mesh, bands => ubound(s%partition%band_ends, 1))
      do band = 1, bands
        j = s%partition%band_ends(band)
        next = 1 + mod(band, bands)
        if (band < bands .or. m%periodic(along_colat)) then
          call correct_seam(m, j, k, s%seams%rims(:, 2, k, band), 1.0_wp, s%seams%rims(:, 1, k, next), &
                            s%fields(:, j, k, along_colat))
        else
          slope = real(s%poisson%slope(2, along_colat), wp)
          call correct_seam(m, j, k, s%seams%rims(:, 2, k, band), slope, s%seams%rims(:, 2, k, band), &
                            s%fields(:, j, k, along_colat))
        end if
      end do
      call fill_poles(m, s%mirror, s%fields(:, :, k, along_colat))
      do field = 1, s%nf + 1
        call wrap_edges(m, s%fields(:, :, k, field))
      end do
      if (k == 1 .and. has_face(m, 1, along_r)) call wrap_edges(m, s%fields(:, :, 0, along_r))
    end associate
  end subroutine close_layer

  !> The potential beyond face j is `slope` times `south`.
  pure subroutine correct_seam(m, j, k, north, slope, south, v)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: j, k
    real(wp), intent(in) :: north(0:m%nl), slope, south(0:m%nl)
    real(wp), intent(inout) :: v(0:m%nl + 1)

    v(1:m%nl) = v(1:m%nl) - weigh_gradient(m, along_colat, j, k)*(slope*south(1:) - north(1:))
    call wrap_ring(m, v)
  end subroutine correct_seam

  pure subroutine scale_copy(n, factor, from, to)
    integer, intent(in) :: n
    real(wp), intent(in) :: factor, from(n)
    real(wp), intent(out) :: to(n)

    to = factor*from
  end subroutine scale_copy
end module sph_corrector
