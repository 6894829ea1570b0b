!> Climbs through the layers, and forms on each all that needs the field, while that is in cache. The field is never stored.
!>
!> The sources may take the place of the potentials' modes. Other threads read the first and the last two layers of a slab, so
!> their sources wait until all have finished.
module sph_layer_sweep
  use sph_alfven, only: crossing_rate
  use sph_arrays, only: copy
  use sph_field_layers, only: climb, find_radial, potential_surfaces, start_climb
  use sph_induction, only: induce_in_layer, induce_on_face
  use sph_kinds, only: dp, lanes, wp
  use sph_lorentz, only: push_in_layer, push_on_face
  use sph_magnet, only: magnet_type, poloidal, share_of, surface_count, toroidal
  use sph_magnetic_curl, only: wrap
  use sph_magnetic_ring_sums, only: sum_rings
  use sph_mesh, only: along_colat, along_lon, along_r
  use sph_mirror, only: fill_poles
  use sph_state, only: flow_state
  use sph_surface_transform, only: surface_to_modes
  implicit none
  private
  public :: sweep_layers

  !> A thread's surfaces. Most come in pairs, for the even and the odd layers or faces: the induced field's three components,
  !> the total field's, and what a face hands to its two layers.
  integer, parameter :: induced = potential_surfaces + 1, total = induced + 6, spread = total + 6
  integer, parameter :: pull_t = spread + 2, pull_l = pull_t + 2, source = pull_l + 2, unused_force = source + 1

contains

  !> Forms the modes of the sources; if `pushing`, the Lorentz force; and if `timing`, all that the choice of a step needs.
  subroutine sweep_layers(s, b, pushing, timing, force, rates, sums)
    type(flow_state), intent(in) :: s
    type(magnet_type), intent(inout) :: b
    logical, intent(in) :: pushing, timing
    real(wp), intent(inout) :: force(s%mesh%nl, s%mesh%nc, s%mesh%first:s%mesh%last, merge(3, 0, pushing))
    real(dp), intent(inout) :: rates(s%mesh%first:s%mesh%last), sums(s%mesh%nc, s%mesh%first:s%mesh%last)
    integer :: thread, which, place, ends(2)

    !$omp parallel do num_threads(b%threads)
    do thread = 1, b%threads
      call sweep_slab(s, b, thread, pushing, timing, s%fields, b%surfaces(:, :, :, thread), force, rates, sums)
    end do
    if (b%threads == 1) return
    !$omp parallel do num_threads(b%threads) private(which, place, ends)
    do thread = 1, b%threads
      ends = share_of(s%mesh%first, s%mesh%last, thread, b%threads)
      do which = poloidal, toroidal
        do place = 1, min(3, ends(2) - ends(1) + 1)
          associate (waiting => b%potentials(which)%waiting, k => merge(ends(1), ends(2) + 2 - place, place == 1))
            call copy(size(waiting(:, :, place, thread)), waiting(:, :, place, thread), b%modes(which)%sources(:, :, k))
          end associate
        end do
      end do
    end do
  end subroutine sweep_layers

  subroutine sweep_slab(s, b, thread, pushing, timing, u, x, force, rates, sums)
    type(flow_state), intent(in) :: s
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: thread
    logical, intent(in) :: pushing, timing
    real(wp), intent(in) :: u(0:s%mesh%ld - 1, 0:s%mesh%nc + 1, s%mesh%first - 1:s%mesh%last + 1, 3)
    real(wp), intent(inout) :: x(0:s%mesh%ld - 1, 0:s%mesh%nc + 1, surface_count)
    real(wp), intent(inout) :: force(s%mesh%nl, s%mesh%nc, s%mesh%first:s%mesh%last, merge(3, 0, pushing))
    real(dp), intent(inout) :: rates(s%mesh%first:s%mesh%last), sums(s%mesh%nc, s%mesh%first:s%mesh%last)
    real(wp) :: bundle(lanes, s%mesh%nl, 2)
    integer :: ends(2), k, felt, here, other, br, bt, bl, hr, ht, hl

    ends = share_of(s%mesh%first, s%mesh%last, thread, b%threads)
    felt = merge(total, induced, associated(b%imposed(1)%values))
    br = induced
    bt = induced + 2
    bl = induced + 4
    hr = felt
    ht = felt + 2
    hl = felt + 4
    call start_climb(b, ends(1) - 1, x, bundle)
    call form_layer(ends(1) - 1)
    do k = ends(1) - 1, ends(2)
      ! `other` holds the layer above face k, or the face under layer k.
      here = mod(k, 2)
      other = 1 - here
      call find_radial(b, k, x(:, :, :potential_surfaces), bundle, x(:, :, br + here))
      if (felt == total) call add_imposed(s, b, along_r, k, x(:, :, br + here), x(:, :, hr + here))
      call form_layer(k + 1)
      call induce()
      if (pushing .and. k < ends(1)) call push_face(x(:, :, unused_force))
      if (k < ends(1)) cycle
      if (pushing) then
        call push_face(force(:, :, k, along_r))
        call push_in_layer(b%metrics, k, x(:, :, bt + here), x(:, :, bl + here), x(:, :, ht + here), x(:, :, hl + here), &
                           x(:, :, pull_t + other), x(:, :, pull_t + here), x(:, :, pull_l + other), x(:, :, pull_l + here), &
                           force(:, :, k, along_colat), force(:, :, k, along_lon))
      end if
      if (timing .and. pushing) then
        call sum_rings(b%metrics, k, b%signs, x(:, :, br + here), x(:, :, bt + here), x(:, :, bl + here), sums(:, k))
      end if
      if (timing) rates(k) = crossing_rate(s%mesh, k, b%slowing, pushing, b%diffusivity, u(:, :, k - 1, along_r), &
                                           u(:, :, k, along_r), u(:, :, k, along_colat), u(:, :, k, along_lon), &
                                           x(:, :, hr + other), x(:, :, hr + here), x(:, :, ht + here), x(:, :, hl + here))
    end do

  contains

    subroutine form_layer(layer)
      integer, intent(in) :: layer

      associate (at => mod(layer, 2))
        call climb(s, b, layer, x(:, :, :potential_surfaces), bundle, x(:, :, bt + at), x(:, :, bl + at))
        if (felt == induced) return
        call add_imposed(s, b, along_colat, layer, x(:, :, bt + at), x(:, :, ht + at))
        call add_imposed(s, b, along_lon, layer, x(:, :, bl + at), x(:, :, hl + at))
      end associate
    end subroutine form_layer

    subroutine induce()
      call induce_on_face(b%metrics, k, u(:, :, k, along_r), u(:, :, k, along_colat), u(:, :, k + 1, along_colat), &
                          u(:, :, k, along_lon), u(:, :, k + 1, along_lon), x(:, :, hr + here), x(:, :, ht + here), &
                          x(:, :, ht + other), x(:, :, hl + here), x(:, :, hl + other), x(:, :, source), x(:, :, spread + here))
      if (k >= ends(1) .or. k == 0) call send(poloidal)
      if (k < ends(1)) return
      call induce_in_layer(b%metrics, k, u(:, :, k, along_colat), u(:, :, k, along_lon), x(:, :, ht + here), x(:, :, hl + here), &
                           x(:, :, spread + other), x(:, :, spread + here), x(:, :, source))
      call send(toroidal)
    end subroutine induce

    subroutine send(which)
      integer, intent(in) :: which
      integer :: place

      place = merge(1, ends(2) + 2 - k, k == ends(1))
      associate (p => b%potentials(which))
        if (b%threads > 1 .and. k >= ends(1) .and. place <= 3) then
          call surface_to_modes(p%harmonics%transform, x(:, :, source), p%waiting(:, :, place, thread), bundle)
        else
          call surface_to_modes(p%harmonics%transform, x(:, :, source), b%modes(which)%sources(:, :, k), bundle)
        end if
      end associate
    end subroutine send

    subroutine push_face(radial_force)
      real(wp), intent(out) :: radial_force(s%mesh%nl, s%mesh%nc)

      call push_on_face(b%metrics, k, x(:, :, br + here), x(:, :, bt + here), x(:, :, bt + other), x(:, :, bl + here), &
                        x(:, :, bl + other), x(:, :, hr + here), x(:, :, ht + here), x(:, :, ht + other), x(:, :, hl + here), &
                        x(:, :, hl + other), radial_force, x(:, :, pull_t + here), x(:, :, pull_l + here))
    end subroutine push_face
  end subroutine sweep_slab

  !> One component of the total field on surface k.
  subroutine add_imposed(s, b, direction, k, own, whole)
    type(flow_state), intent(in) :: s
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: direction, k
    real(wp), intent(in) :: own(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(wp), intent(inout) :: whole(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(wp), pointer, contiguous :: imposed(:, :)
    integer :: j

    imposed(0:, 0:) => b%imposed(direction)%values(:, :, k)
    associate (n => s%mesh%nl + 1)
      do j = 1, s%mesh%nc
        if (size(imposed, 1) == 1) then
          whole(:n, j) = own(:n, j) + imposed(0, j)
        else
          whole(:n, j) = own(:n, j) + imposed(:, j)
        end if
      end do
    end associate
    if (direction /= along_colat) return
    call fill_poles(s%mesh, s%mirror, whole)
    call wrap(s%mesh%nl, whole(:, 0))
    call wrap(s%mesh%nl, whole(:, s%mesh%nc))
  end subroutine add_imposed
end module sph_layer_sweep
