!> The viscous operator on the potentials, and what the pressure has to balance. The halos of the inputs must be up to date.
module sph_viscous_operator
  use sph_chords, only: chord_metrics
  use sph_imbalance, only: climb, flow_terms, net_u, net_v, net_w, rr, spare, start_climb
  use sph_kinds, only: dp, lanes, wp
  use sph_potentials, only: lateral_transpose, radial_transpose
  use sph_stokes_state, only: poloidal, scratch_surfaces, slab_of, stokes_state, toroidal
  use sph_surface_transform, only: surface_to_modes
  implicit none
  private
  public :: apply_operator, find_pressure_sources

  integer, parameter :: inflow = spare, spare_potentials = spare + 2

contains

  !> The transposed curl of the drag less the load. It goes to the pair in slot `out` unless that is zero, and to the modes if
  !> `transformed`. With no load and walls at rest, the `dissipation` is its dot product with the potentials.
  subroutine apply_operator(s, terms, out, transformed, dissipation)
    type(stokes_state), intent(in) :: s
    type(flow_terms), intent(in) :: terms
    integer, intent(in) :: out
    logical, intent(in) :: transformed
    real(dp), intent(out) :: dissipation(s%first:s%last)
    integer :: thread, ends(2)

    !$omp parallel do num_threads(s%threads) private(ends)
    do thread = 1, s%threads
      ends = slab_of(s%first, s%last, thread, s%threads)
      call apply_slab(s, s%chords, terms, out, transformed, ends(1), ends(2), s%scratch(:, :, :, thread), &
                      dissipation(ends(1):ends(2)))
    end do
  end subroutine apply_operator

  subroutine apply_slab(s, c, terms, out, transformed, bottom, top, t, dissipation)
    type(stokes_state), intent(in) :: s
    type(chord_metrics), intent(in) :: c
    type(flow_terms), intent(in) :: terms
    integer, intent(in) :: out, bottom, top
    logical, intent(in) :: transformed
    real(wp), intent(inout), target :: t(0:c%ld - 1, 0:c%nc + 1, scratch_surfaces)
    real(dp), intent(out) :: dissipation(bottom:top)
    real(wp), pointer, contiguous :: surface(:, :)
    real(dp) :: here, early, next
    integer :: k, a

    call start_climb(s, c, terms, bottom, t, here, early)
    if (bottom == 1) early = early + here
    do k = bottom, min(top + 1, c%nr)
      a = modulo(k, 2)
      call climb(s, c, terms, k, t, here, next)
      if (k <= top) dissipation(k) = early + here
      early = next
      call aim(toroidal, k)
      call lateral_transpose(c, t(:, :, net_v), t(:, :, net_w), surface, t(:, :, inflow + a))
      if (k <= top) call transform(toroidal, k)
      if (k == bottom) cycle
      call aim(poloidal, k - 1)
      call radial_transpose(c, t(:, :, net_u + 1 - a), t(:, :, inflow + 1 - a), t(:, :, inflow + a), surface)
      call transform(poloidal, k - 1)
    end do

  contains

    subroutine aim(potential, layer)
      integer, intent(in) :: potential, layer

      surface => t(:, :, spare_potentials + potential - 1)
      if (out > 0 .and. layer <= top) surface => s%work(:, :, layer, out + potential - 1)
    end subroutine aim

    subroutine transform(potential, layer)
      integer, intent(in) :: potential, layer
      real(wp) :: bundle(lanes, c%nl, 2)

      if (.not. transformed) return
      call surface_to_modes(s%spaces(potential)%harmonics%transform, surface, s%spaces(potential)%by_layer(:, :, layer), bundle)
    end subroutine transform
  end subroutine apply_slab

  !> Fills three slots: with the lateral inflow of the drag less the load, with its radial part, and with the radial stress.
  subroutine find_pressure_sources(s, terms, slots)
    type(stokes_state), intent(in) :: s
    type(flow_terms), intent(in) :: terms
    integer, intent(in) :: slots(3)
    real(wp), pointer, contiguous :: t(:, :, :)
    real(dp) :: here, next
    integer :: thread, ends(2), k

    !$omp parallel do num_threads(s%threads) private(t, here, next, ends, k)
    do thread = 1, s%threads
      ends = slab_of(s%first, s%last, thread, s%threads)
      t => s%scratch(:, :, :, thread)
      call start_climb(s, s%chords, terms, ends(1), t, here, next)
      do k = ends(1), ends(2)
        call climb(s, s%chords, terms, k, t, here, next)
        call lateral_transpose(s%chords, t(:, :, net_v), t(:, :, net_w), t(:, :, spare_potentials), s%work(:, :, k, slots(1)))
        call scale_surface(s%chords, 1.0_wp, t(:, :, net_u + modulo(k, 2)), s%work(:, :, k, slots(2)))
        call scale_surface(s%chords, 1/s%chords%rho(k), t(:, :, rr + modulo(k, 2)), s%work(:, :, k, slots(3)))
      end do
    end do
  end subroutine find_pressure_sources

  pure subroutine scale_surface(c, factor, from, to)
    type(chord_metrics), intent(in) :: c
    real(wp), intent(in) :: factor, from(0:c%ld - 1, 0:c%nc + 1)
    real(wp), intent(inout) :: to(0:c%ld - 1, 0:c%nc + 1)

    to(1:c%nl, 1:c%nc) = factor*from(1:c%nl, 1:c%nc)
  end subroutine scale_surface
end module sph_viscous_operator
