!> What lets each tile run the predictor on its own, and makes up for it afterwards.
!>
!> Rings that another tile reads are not overwritten, but their change is held back. And each band sweeps in colatitude as if it
!> were alone. Bands are then linked like slabs; what enters a band fades from ring to ring, so it costs little to add.
module sph_seams
  use sph_arrays, only: accumulate, clear
  use sph_cache, only: line
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_r, last_unknown
  use sph_scratch, only: work_type
  use sph_slab_solver, only: factor_slabs, link_slabs, retire_run
  use sph_state, only: flow_state, has_seams
  use sph_tiles, only: edge_rings, tile_type
  implicit none
  private
  public :: radial_report, eliminated, free_rings, retire_rings, link_bands, release_tile

  !> What reaches a ring: from the north, from the south, and round a periodic meridian.
  integer, parameter :: northern = 1, southern = 2, around = 3
  real(wp), parameter :: negligible = epsilon(1.0_wp)/16

contains

  !> One of the two planes of sph_slab_solver, (ld, nc): the cells of a ring start at 1, and its padding is zero.
  function radial_report(s, t, side, field) result(plane)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: side, field
    real(wp), pointer, contiguous :: plane(:, :)

    plane(1:s%mesh%ld, 1:s%mesh%nc) => s%reports(:, side, field, t%slab)
  end function radial_report

  !> The change of the layer at hand, after the radial elimination. That of the top layer is the slab's report.
  function eliminated(s, t, field) result(y)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: field
    real(wp), pointer, contiguous :: y(:, :)

    y => radial_report(s, t, 1, field)
  end function eliminated

  !> The first and the last ring of the tile in layer k that no other tile reads.
  pure function free_rings(s, t, k) result(free)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: k
    integer :: free(2)

    free = [t%north, t%south] + [edge_rings, -edge_rings]*min(size(s%seams%held_edges, 5), 1)
    if (k < t%bottom .or. (k == t%bottom .and. k > s%mesh%first)) free = [1, 0]
  end function free_rings

  !> Where the change of any other ring waits.
  function held_ring(s, t, field, j, k) result(ring)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: field, j, k
    real(wp), pointer, contiguous :: ring(:)

    if (k == t%bottom .and. k > s%mesh%first) then
      ring => s%seams%held_layer(:, j, field, t%slab)
    else
      ring => s%seams%held_edges(:, merge(j - t%north + 1, j - t%south + 2*edge_rings, j < t%north + edge_rings), field, k, t%band)
    end if
  end function held_ring

  !> Retires rings j0..j1 of the layer under k; see sph_slab_solver. The free ones up to `done` have been seen to.
  subroutine retire_rings(s, t, field, k, j0, j1, done)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: field, k, j0, j1, done
    real(wp), pointer, contiguous :: y(:, :), below(:)
    integer :: free(2), j

    y => eliminated(s, t, field)
    free = free_rings(s, t, k - 1)
    do j = j0, j1
      if (j >= free(1) .and. j <= free(2)) then
        if (j <= done) cycle
        below => s%fields(1:, j, k - 1, field)
      else
        below => held_ring(s, t, field, j, k - 1)
        call clear(s%mesh%ld - line, below)
      end if
      call retire_run(s%mesh%ld - line, s%diffusion(field)%radial_factors%rows%backward(k - 1), y(:, j), &
                      s%fields(1:, j, k, field), &
                      below)
    end do
  end subroutine retire_rings

  !> Turns the reports of the bands of layer k into what enters each, and finds how far that reaches.
  subroutine link_bands(s, work, field, k)
    type(flow_state), intent(in) :: s
    type(work_type), intent(inout) :: work
    integer, intent(in) :: field, k
    real(wp), pointer, contiguous :: reach(:, :), reports(:, :, :)
    real(wp) :: ends(s%mesh%ld), north, south
    integer :: band, bands, j

    reach => s%seams%reach(:, :, field, k)
    reports => s%seams%reports(:, :, :, field, k)
    bands = size(reports, 3)
    reach = 0
    associate (d => s%diffusion(field), f => work%factors(field), last => s%partition%band_ends, nc => s%mesh%nc)
      if (.not. d%b > 0 .or. k > last_unknown(s%mesh, field, along_r)) return
      call factor_slabs(d%colat, d%b*d%surface(k), last, f)
      do band = 1, bands
        north = 0
        south = merge(1, 0, band < bands)
        do j = last(band), last(band - 1) + 1, -1
          north = f%carry(j) + f%rows%backward(j)*north
          south = f%rows%backward(j)*south
          reach(j, northern) = north
          reach(j, southern) = south
        end do
      end do
      if (d%colat%cyclic) ends = reports(:, 2, 1) + reports(:, 1, bands)
      call link_slabs(f, reports)
      if (d%colat%cyclic) then
        ! Nothing enters the first band from the north, so that place is free.
        reports(:, 1, 1) = f%rows%blend*(ends + reach(1, southern)*reports(:, 2, 1) + reach(nc, northern)*reports(:, 1, bands))
        reach(:, around) = f%rows%response
      end if
      where (abs(reach) < negligible) reach = 0
    end associate
  end subroutine link_bands

  !> Once every tile is predicted and the bands are linked: adds all that has waited.
  subroutine release_tile(s, t, work)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    real(wp), pointer, contiguous :: y(:, :), held(:)
    logical :: reached(t%north:t%south)
    integer :: free(2), field, j, k

    do field = s%first_field, s%nf
      y => eliminated(s, t, field)
      reached = .false.
      do k = t%bottom, t%top
        free = free_rings(s, t, k)
        do j = t%north, t%south
          if (k == t%top) then
            call accumulate(s%mesh%ld - line, 1.0_wp, y(:, j), s%fields(1:, j, k, field))
          else if (j < free(1) .or. j > free(2)) then
            held => held_ring(s, t, field, j, k)
            call accumulate(s%mesh%ld - line, 1.0_wp, held, s%fields(1:, j, k, field))
          end if
          if (has_seams(s)) call add_entering(s, t, field, j, k, reached(j), work%correction(:, j - t%north + 1))
        end do
      end do
    end do
  end subroutine release_tile

  !> Adds what enters the band to ring (j, k). It has missed the radial elimination, so it gets one of its own, in `correction`.
  subroutine add_entering(s, t, field, j, k, reached, correction)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: field, j, k
    logical, intent(inout) :: reached  ! in any layer so far
    real(wp), intent(inout) :: correction(s%mesh%ld)
    real(wp), pointer, contiguous :: report(:, :)

    associate (reach => s%seams%reach(j, :, field, k), radial => s%diffusion(field)%radial_factors, n => s%mesh%ld - line)
      if (.not. reached) then
        reached = any(abs(reach) > 0)
        if (.not. reached) return
        correction = 0
      end if
      call blend(n, radial%rows%forward(k), reach(northern), reach(southern), s%seams%reports(:, :, t%band, field, k), correction, &
                 s%fields(1:, j, k, field))
      if (s%mesh%periodic(along_colat)) then
        call accumulate(n, reach(around), s%seams%reports(:, 1, 1, field, k), correction)
        call accumulate(n, reach(around), s%seams%reports(:, 1, 1, field, k), s%fields(1:, j, k, field))
      end if
      report => radial_report(s, t, 2, field)
      call accumulate(n, radial%weight(k), correction, report(:, j))
      report => radial_report(s, t, 1, field)
      if (k == t%top) call accumulate(n, 1.0_wp, correction, report(:, j))
    end associate
  end subroutine add_entering

  pure subroutine blend(n, kept, north, south, entering, correction, f)
    integer, value :: n
    real(wp), value :: kept, north, south
    real(wp), intent(in) :: entering(n + line, 2)
    real(wp), intent(inout) :: correction(n), f(n)
    integer :: i

    !$omp simd
    do i = 1, n
      correction(i) = kept*correction(i) + (north*entering(i, northern) + south*entering(i, southern))
      f(i) = f(i) + correction(i)
    end do
  end subroutine blend
end module sph_seams
