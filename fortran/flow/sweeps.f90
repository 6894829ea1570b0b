!> The implicit sweeps of the predictor, in the order in which a slab, a bundle and a layer need them.
!> They turn slab%change into slab%eliminated; sph_corrector finishes the radial one.
module sph_sweeps
  use sph_arrays, only: clear, copy
  use sph_boundaries, only: add_steps
  use sph_diffusion, only: solve_lon
  use sph_kinds, only: dp, lanes
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown
  use sph_slab_solver, only: report_plane, retire_plane
  use sph_state, only: flow_state, plane_span, slab_type
  use sph_tridiagonal, only: eliminate_rows, substitute_rows
  implicit none
  private
  public :: clear_sweeps, retire_below, start_sweeps, finish_sweeps

contains

  subroutine clear_sweeps(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    integer :: field

    associate (slab => s%slabs(number))
      call copy(size(slab%below), s%fields(:, :, slab%bottom - 1, along_r), slab%below)
      call clear(size(slab%held), slab%held)
      call clear(size(slab%eliminated), slab%eliminated)
      do field = 1, s%nf
        call clear(size(s%reports, 1), s%reports(:, 2, field, number))
      end do
    end associate
  end subroutine clear_sweeps

  !> Overwrites the bundle from ring j on in the layer under k; see sph_slab_solver. The slab underneath may still
  !> be reading the bottom layer, so its new contents are held back.
  subroutine retire_below(s, slab, field, k, j)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: field, k, j
    real(dp), pointer, contiguous :: below(:, :)

    if (k == slab%bottom) return
    below => s%fields(:, :, k - 1, field)
    if (k == slab%bottom + 1) below => slab%held(:, :, field)
    call retire_rings(s, field, k, j, slab%eliminated(:, :, field), s%fields(:, :, k, field), below)
  end subroutine retire_below

  subroutine retire_rings(s, field, k, j, eliminated, here, below)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: field, k, j
    real(dp), intent(in), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: eliminated, here
    real(dp), intent(inout) :: below(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    associate (points => min(lanes*s%mesh%ld, plane_span(s%mesh) - (j - 1)*s%mesh%ld))
      call retire_plane(s%diffusion(field)%radial_factors, k, points, eliminated(1, j), here(1, j), below(1, j))
    end associate
  end subroutine retire_rings

  !> Sweeps slab%change in longitude, and eliminates it in colatitude and radius.
  subroutine start_sweeps(s, slab, field, k, j0, j1)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    integer, intent(in) :: field, k, j0, j1

    associate (m => s%mesh, d => s%diffusion(field), b => s%diffusion(field)%b*s%diffusion(field)%surface(k))
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_lon, field), along_lon, field, k, j0, j1, [b, b], d%ring, &
                                       slab%change)
      call solve_lon(m, d, k, j0, j1, slab%bundle, slab%change)
      if (s%walls_move) call add_steps(m, s%boundaries(:, along_colat, field), along_colat, field, k, j0, j1, &
                                       b*[d%colat%lower(1), d%colat%upper(d%colat%n)], d%ring, slab%change)
      call eliminate_rows(d%colat, b, d%radial_factors%rows%scale(k), d%radial_factors%rows%forward(k), j0, j1, m%ld, m%nl, &
                          slab%factors(field), slab%previous(:, field), slab%change, slab%eliminated(:, :, field))
    end associate
  end subroutine start_sweeps

  !> Once all bundles of layer k are done. y is that field's part of slab%eliminated.
  subroutine finish_sweeps(s, number, field, k, y)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number, field, k
    real(dp), intent(inout) :: y(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(dp) :: pull(2)

    associate (m => s%mesh, d => s%diffusion(field), slab => s%slabs(number))
      if (k > last_unknown(m, field, along_r)) then
        y = 0
      else
        call substitute_rows(d%colat, slab%factors(field), m%ld, m%nl, y)
        pull = d%radial_factors%rows%scale(k)*d%b*[d%radial%lower(1), d%radial%upper(d%radial%n)]
        if (s%walls_move) call add_steps(m, s%boundaries(:, along_r, field), along_r, field, k, 1, d%colat%n, pull, d%ring, &
                                         y(:, 1:))
      end if
      call report_plane(d%radial_factors, k, slab%top, plane_span(m), y(1, 1), s%reports(:, 1, field, number), &
                        s%reports(:, 2, field, number))
    end associate
  end subroutine finish_sweeps
end module sph_sweeps
