!> The implicit sweeps of the predictor, in the order in which a slab, a band and a layer need them.
!> They turn slab%change into slab%eliminated; sph_advance finishes the radial one.
module sph_sweeps
  use sph_arrays, only: clear, copy
  use sph_boundaries, only: add_steps
  use sph_diffusion, only: factor_lon, solve_lon
  use sph_kinds, only: pairs, wp
  use sph_mesh, only: along_colat, along_lon, along_r, bounded_end, last_unknown
  use sph_slab_solver, only: report_plane, retire_run
  use sph_state, only: flow_state, plane_span, slab_type
  use sph_tridiagonal, only: eliminate_rows, find_pivots, pick_factors, substitute_rows
  implicit none
  private
  public :: clear_sweeps, factor_layer, retires_in_place, retire_below, start_sweeps, finish_sweeps

contains

  subroutine clear_sweeps(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    integer :: field

    associate (slab => s%slabs(number))
      call copy(size(slab%below), s%fields(:, :, slab%bottom - 1, along_r), slab%below)
      if (slab%bottom > 1) call clear(size(slab%held), slab%held)
      call clear(size(slab%eliminated), slab%eliminated)
      do field = 1, s%nf
        call clear(size(s%reports, 1), s%reports(:, 2, field, number))
      end do
    end associate
  end subroutine clear_sweeps

  !> Readies the angular sweeps of layer k. The layers must come in their order.
  subroutine factor_layer(s, slab, k)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: k
    integer :: field, place, l

    place = 1 + mod(k - slab%bottom, pairs)
    do field = s%first_field, s%nf
      associate (d => s%diffusion(field))
        if (place == 1) call find_pivots(d%colat, real([(d%b*d%surface(min(k + l, slab%top)), l=0, pairs - 1)], wp), &
                                         slab%factors(field))
        call pick_factors(d%colat, real(d%b*d%surface(k), wp), place, slab%factors(field))
        call factor_lon(s%mesh, d, k, slab%rings(:, field))
      end associate
    end do
  end subroutine factor_layer

  !> Whether the layer under k is free to be overwritten. A slab underneath may still be reading the bottom layer.
  pure logical function retires_in_place(slab, k)
    type(slab_type), intent(in) :: slab
    integer, intent(in) :: k

    retires_in_place = k > slab%bottom + merge(1, 0, slab%bottom > 1)
  end function retires_in_place

  !> Overwrites rings j0..j1 of the layer under k, or holds their new contents back; see sph_slab_solver.
  subroutine retire_below(s, slab, field, k, j0, j1)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: field, k, j0, j1
    real(wp), pointer, contiguous :: below(:, :)

    if (k == slab%bottom .or. j1 < j0) return
    below => s%fields(:, :, k - 1, field)
    if (.not. retires_in_place(slab, k)) below => slab%held(:, :, field)
    call retire_rings(s, field, k, j0, j1, slab%eliminated(:, :, field), s%fields(:, :, k, field), below)
  end subroutine retire_below

  subroutine retire_rings(s, field, k, j0, j1, eliminated, here, below)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: field, k, j0, j1
    real(wp), intent(in), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: eliminated, here
    real(wp), intent(inout) :: below(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    call retire_run((j1 - j0 + 1)*s%mesh%ld, s%diffusion(field)%radial_factors%rows%backward(k - 1), &
                    eliminated(1, j0), here(1, j0), below(1, j0))
  end subroutine retire_rings

  !> Sweeps slab%change in longitude, and eliminates it in colatitude and radius.
  subroutine start_sweeps(s, slab, field, k, j0, j1)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: field, k, j0, j1
    integer :: j, last

    associate (m => s%mesh, d => s%diffusion(field), b => real(s%diffusion(field)%b*s%diffusion(field)%surface(k), wp))
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_lon, field), along_lon, field, k, j0, j1, [b, b], d%ring, &
                                       slab%change(:, :, field))
      do j = j0, j1, pairs
        last = min(j + pairs - 1, j1)
        call solve_lon(m, d, slab%rings(1 + j/pairs, field), last - j + 1, slab%change(:, j - j0 + 1:, field), slab%bundle)
        if (s%walls_move) call add_colat_steps(s, field, k, j, last, b, slab%change(:, :, field), slab%bundle)
        call eliminate_rows(d%colat, slab%factors(field), d%radial_factors%rows%scale(k), d%radial_factors%rows%forward(k), j, &
                            m%ld, last_unknown(m, field, along_lon), slab%previous(:, field), slab%bundle, &
                            slab%eliminated(:, :, field))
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

  !> Once all bands of layer k are done. y is that field's part of slab%eliminated.
  subroutine finish_sweeps(s, number, field, k, y)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number, field, k
    real(wp), intent(inout) :: y(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(wp) :: pull(2)

    associate (m => s%mesh, d => s%diffusion(field), slab => s%slabs(number))
      if (k > last_unknown(m, field, along_r)) then
        y = 0
      else
        call substitute_rows(d%colat, slab%factors(field), m%ld, m%nl, y)
        pull = d%radial_factors%rows%scale(k)*real(d%b*[d%radial%lower(1), d%radial%upper(d%radial%n)], wp)
        if (s%walls_move) call add_steps(m, s%boundaries(:, along_r, field), along_r, field, k, 1, d%colat%n, pull, d%ring, &
                                         y(:, 1:))
      end if
      call report_plane(d%radial_factors, k, slab%top, plane_span(m), y(1, 1), s%reports(:, 1, field, number), &
                        s%reports(:, 2, field, number))
    end associate
  end subroutine finish_sweeps
end module sph_sweeps
