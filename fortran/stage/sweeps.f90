!> The implicit sweeps of the predictor, in the order in which a tile, a layer and a group of rings need them.
!> They turn work%change into the `eliminated` change. sph_seams joins the bands, and sph_advance finishes the radial sweep.
module sph_sweeps
  use sph_arrays, only: accumulate, clear, copy
  use sph_boundaries, only: add_steps
  use sph_diffusion, only: factor_lon, solve_lon
  use sph_kinds, only: pairs, wp
  use sph_mesh, only: along_colat, along_lon, along_r, bounded_end, last_unknown
  use sph_ring_solver, only: ring_factors
  use sph_scratch, only: work_type
  use sph_seams, only: eliminated, radial_report
  use sph_state, only: flow_state, has_seams
  use sph_tiles, only: tile_type
  use sph_tridiagonal, only: eliminate_rows, find_pivots, pick_factors, substitute_rows
  implicit none
  private
  public :: clear_sweeps, ready_sweeps, start_sweeps, finish_sweeps

contains

  subroutine clear_sweeps(s, t)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    real(wp), pointer, contiguous :: y(:, :)
    integer :: field, side, j

    do field = s%first_field, s%nf
      do side = 1, merge(1, 2, t%slab == 1)
        y => radial_report(s, t, side, field)
        call clear(s%mesh%ld*(t%south - t%north + 1), y(:, t%north:))
      end do
    end do
    if (s%first_field > along_r) return
    ! The face under the tile is retired like any other, but in a private copy.
    do j = t%north, t%south
      call copy(s%mesh%ld, s%fields(:, j, t%bottom - 1, along_r), s%seams%below(:, j, t%slab))
      call accumulate(s%mesh%ld, -s%diffusion(along_r)%radial_factors%rows%backward(t%bottom - 1), &
                      s%fields(:, j, t%bottom, along_r), s%seams%below(:, j, t%slab))
    end do
  end subroutine clear_sweeps

  !> Before the first group of layer k. The layers must come in their order.
  subroutine ready_sweeps(s, t, work, field, k)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    integer, intent(in) :: field, k
    integer :: place, l

    place = 1 + mod(k - t%bottom, pairs)
    associate (d => s%diffusion(field), factors => work%factors(field)%rows)
      if (.not. d%b > 0) return
      if (place == 1) call find_pivots(d%colat, real([(d%b*d%surface(min(k + l, t%top)), l=0, pairs - 1)], wp), factors)
      call pick_factors(d%colat, real(d%b*d%surface(k), wp), place, factors)
      if (.not. has_seams(s)) return
      call clear(2*s%mesh%ld, s%seams%reports(:, :, t%band, field, k))
      call report_edges(s, t, field, k, -d%radial_factors%rows%forward(k))
    end associate
  end subroutine ready_sweeps

  !> The sweep in colatitude reports its last and its first ring. They are what it adds to the part that is kept of the layer below.
  subroutine report_edges(s, t, field, k, factor)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: field, k
    real(wp), intent(in) :: factor
    real(wp), pointer, contiguous :: y(:, :)

    y => eliminated(s, t, field)
    call accumulate(s%mesh%ld, factor, y(:, t%south), s%seams%reports(:, 1, t%band, field, k))
    call accumulate(s%mesh%ld, factor, y(:, t%north), s%seams%reports(:, 2, t%band, field, k))
  end subroutine report_edges

  !> Sweeps work%change in longitude, and eliminates it in colatitude and radius. Without diffusion that is a copy.
  subroutine start_sweeps(s, t, work, field, k, j0, j1)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    integer, intent(in) :: field, k, j0, j1
    real(wp), pointer, contiguous :: y(:, :), change(:, :)
    type(ring_factors) :: factors
    integer :: j

    y => eliminated(s, t, field)
    change(0:, j0:) => work%change(:, :, field)
    associate (m => s%mesh, d => s%diffusion(field), b => real(s%diffusion(field)%b*s%diffusion(field)%surface(k), wp), &
               width => last_unknown(s%mesh, field, along_lon))
      if (.not. d%b > 0) then
        do j = j0, j1
          call copy(width, change(1:, j), y(:, j))
        end do
        return
      end if
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_lon, field), along_lon, field, k, j0, j1, [b, b], d%ring, change)
      do j = j0, j1, pairs
        call factor_lon(m, d, j, k, factors)
        call solve_lon(m, d, factors, change(:, j:), work%bundle)
        if (s%walls_move) call add_colat_steps(s, field, k, j, min(j + pairs - 1, j1), b, change(:, j:), work%bundle)
        call eliminate_rows(work%factors(field)%rows, d%radial_factors%rows%scale(k), d%radial_factors%rows%forward(k), j, &
                            t%north, min(t%south, d%colat%n), m%ld, width, work%previous(:, field), work%bundle, y(:, t%north:))
      end do
    end associate
  end subroutine start_sweeps

  !> Adds the steps of the northern and southern faces to the rings next to them in `bundle`. `rings` is scratch.
  pure subroutine add_colat_steps(s, field, k, j0, j1, b, rings, bundle)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: field, k, j0, j1
    real(wp), intent(in) :: b
    real(wp), intent(inout) :: rings(0:s%mesh%ld - 1, j0:j1), bundle(j0:j0 + pairs - 1, s%mesh%nl)
    integer :: j

    associate (m => s%mesh, d => s%diffusion(field), n => s%diffusion(field)%colat%n)
      if (all(m%ends(:, along_colat) /= bounded_end)) return
      do j = j0, j1
        if (j > 1 .and. j < n) cycle
        rings(:, j) = 0
        call add_steps(m, s%boundaries(:, along_colat, field), along_colat, field, k, j, j, &
                       b*real([d%colat%lower(1), d%colat%upper(n)], wp), d%ring, rings(:, j))
        bundle(j, :) = bundle(j, :) + rings(1:m%nl, j)
      end do
    end associate
  end subroutine add_colat_steps

  !> After the last group of layer k.
  subroutine finish_sweeps(s, t, work, field, k)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work
    integer, intent(in) :: field, k
    real(wp), pointer, contiguous :: y(:, :), first(:, :)

    y => eliminated(s, t, field)
    first => radial_report(s, t, 2, field)
    associate (m => s%mesh, d => s%diffusion(field), n => s%mesh%ld*(t%south - t%north + 1))
      if (k > last_unknown(m, field, along_r)) then
        call clear(n, y(:, t%north:))
      else if (d%b > 0) then
        call substitute_rows(work%factors(field)%rows, t%north, min(t%south, d%colat%n), m%ld, m%nl, y(:, t%north:))
        if (has_seams(s)) call report_edges(s, t, field, k, 1.0_wp)
        if (s%walls_move .and. (k == 1 .or. k == d%radial%n)) call add_radial_steps(s, t, field, k, work%rings(:, 1, 1), y)
      end if
      call accumulate(n, d%radial_factors%weight(k), y(:, t%north:), first(:, t%north:))
    end associate
  end subroutine finish_sweeps

  !> Those of the inner and the outer face. `ring` is scratch.
  pure subroutine add_radial_steps(s, t, field, k, ring, y)
    type(flow_state), intent(in) :: s
    type(tile_type), intent(in) :: t
    integer, intent(in) :: field, k
    real(wp), intent(inout) :: ring(0:s%mesh%ld - 1), y(s%mesh%ld, s%mesh%nc)
    real(wp) :: pull(2)
    integer :: j

    associate (m => s%mesh, d => s%diffusion(field))
      pull = d%radial_factors%rows%scale(k)*real(d%b*[d%radial%lower(1), d%radial%upper(d%radial%n)], wp)
      do j = t%north, min(t%south, d%colat%n)
        ring(1:m%nl) = y(:m%nl, j)
        call add_steps(m, s%boundaries(:, along_r, field), along_r, field, k, j, j, pull, d%ring, ring)
        y(:m%nl, j) = ring(1:m%nl)
      end do
    end associate
  end subroutine add_radial_steps
end module sph_sweeps
