!> Between the modes of the potentials and the field itself, layer by layer.
module sph_field_layers
  use sph_kinds, only: lanes, wp
  use sph_magnet, only: flux_apart, magnet_type, poloidal, radial_flux, toroidal
  use sph_magnetic_curl, only: radial_curl, radial_field, rescaled_field, tangential_field, wrap
  use sph_magnetic_metrics, only: centre, magnetic_metrics
  use sph_mirror, only: fill_centre, fill_poles
  use sph_state, only: flow_state
  use sph_surface_transform, only: modes_to_surface, surface_to_modes
  implicit none
  private
  public :: start_climb, climb, find_radial, fill_field, expand_field, potential_surfaces

  !> A climb keeps the poloidal potential of two faces, by their parity, then the toroidal one, then zeros.
  integer, parameter :: potential_surfaces = 4, toroidal_surface = 3, zero_surface = 4

contains

  subroutine restore_surface(b, which, k, x, bundle)
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: which, k
    real(wp), intent(inout) :: x(0:b%metrics%ld - 1, 0:b%metrics%nc + 1), bundle(lanes, b%metrics%nl, 2)
    integer :: j

    call modes_to_surface(b%potentials(merge(toroidal, poloidal, which == toroidal))%harmonics%transform, &
                          b%modes(which)%by_layer(:, :, k), x, bundle)
    do j = 0, b%metrics%nc
      call wrap(b%metrics%nl, x(:, j))
    end do
  end subroutine restore_surface

  !> Readies the `held` potentials for a climb whose first layer is k.
  subroutine start_climb(b, k, held, bundle)
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: k
    real(wp), intent(inout) :: held(0:b%metrics%ld - 1, 0:b%metrics%nc + 1, potential_surfaces), bundle(lanes, b%metrics%nl, 2)

    if (.not. flux_apart) call restore_surface(b, poloidal, k - 1, held(:, :, 1 + modulo(k - 1, 2)), bundle)
  end subroutine start_climb

  !> The tangential field of the next layer, k. For 0 and nr + 1 it is that on the wall, and zero on a conductor.
  subroutine climb(s, b, k, held, bundle, bt, bl)
    type(flow_state), intent(in) :: s
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: k
    real(wp), intent(inout) :: held(0:s%mesh%ld - 1, 0:s%mesh%nc + 1, potential_surfaces), bundle(lanes, s%mesh%nl, 2)
    real(wp), intent(inout), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: bt, bl
    integer :: under, over
    logical :: fluid

    fluid = k >= 1 .and. k <= s%mesh%nr
    over = merge(1, 1 + mod(k, 2), flux_apart)
    under = merge(zero_surface, 3 - over, flux_apart)
    call restore_surface(b, poloidal, k, held(:, :, over), bundle)
    if (fluid) call restore_surface(b, toroidal, k, held(:, :, toroidal_surface), bundle)
    call tangential_field(b%metrics, k, held(:, :, under), held(:, :, over), &
                          held(:, :, merge(toroidal_surface, zero_surface, fluid)), bt, bl)
    call fill_poles(s%mesh, s%mirror, bt)
    call wrap(s%mesh%nl, bt(:, 0))
    call wrap(s%mesh%nl, bt(:, s%mesh%nc))
  end subroutine climb

  !> The radial field on face k, which tops the layer that the climb has reached.
  subroutine find_radial(b, k, held, bundle, br)
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: k
    real(wp), intent(in) :: held(0:b%metrics%ld - 1, 0:b%metrics%nc + 1, potential_surfaces)
    real(wp), intent(inout) :: bundle(lanes, b%metrics%nl, 2), br(0:b%metrics%ld - 1, 0:b%metrics%nc + 1)

    if (flux_apart) then
      call restore_surface(b, radial_flux, k, br, bundle)
      br(:, b%metrics%nc + 1) = 0
      call rescaled_field(b%metrics, k, br)
    else
      call radial_field(b%metrics, k, held(:, :, 1 + mod(k, 2)), br)
    end if
  end subroutine find_radial

  !> The whole field of this process, into zeros. Its ghosts, halos, poles and centre are as the velocity's.
  subroutine fill_field(s, b, field)
    type(flow_state), intent(in) :: s
    type(magnet_type), intent(inout) :: b
    real(wp), intent(inout) :: field(0:s%mesh%ld - 1, 0:s%mesh%nc + 1, s%mesh%first - 1:s%mesh%last + 1, 3)
    real(wp) :: bundle(lanes, s%mesh%nl, 2)
    integer :: k, j, c

    associate (m => s%mesh, g => b%metrics)
      call start_climb(b, m%first - 1, b%surfaces(:, :, :, 1), bundle)
      do k = m%first - 1, m%last + 1
        call climb(s, b, k, b%surfaces(:, :, :, 1), bundle, field(:, :, k, 2), field(:, :, k, 3))
        if (k <= m%nr) call find_radial(b, k, b%surfaces(:, :, :, 1), bundle, field(:, :, k, 1))
      end do
      do c = 2, 3
        if (m%first == 1 .and. g%walls(1) /= centre) call reflect(g, 0, 1, field(:, :, 1, c), field(:, :, 0, c))
        if (m%last == m%nr) call reflect(g, m%nr, m%nr, field(:, :, m%nr, c), field(:, :, m%nr + 1, c))
      end do
      if (m%first > 1 .or. g%walls(1) /= centre) return
      call fill_centre(m, s%mirror, field(:, :, 0:2, 1))
      do j = 1, m%nc
        call wrap(m%nl, field(:, j, 0, 1))
      end do
    end associate
  end subroutine fill_field

  !> Turns the tangential field on the wall `face` into a ghost. Beside a conductor no current flows, so r b has no slope.
  pure subroutine reflect(g, face, k, fluid, ghost)
    type(magnetic_metrics), intent(in) :: g
    integer, intent(in) :: face, k
    real(wp), intent(in) :: fluid(0:g%ld - 1, 0:g%nc + 1)
    real(wp), intent(inout) :: ghost(0:g%ld - 1, 0:g%nc + 1)

    if (.not. g%carries(face) > 0) ghost = g%rc(k)*g%per_rf(face)*fluid
    ghost = 2*ghost - fluid
  end subroutine reflect

  !> Puts r^2 times the radial part and the radial curl of any field in the place of the sources. It must have its ghosts.
  subroutine expand_field(s, b, field)
    type(flow_state), intent(in) :: s
    type(magnet_type), intent(inout) :: b
    real(wp), intent(in) :: field(0:s%mesh%ld - 1, 0:s%mesh%nc + 1, s%mesh%first - 1:s%mesh%last + 1, 3)
    real(wp) :: bundle(lanes, s%mesh%nl, 2)
    real(wp), pointer, contiguous :: x(:, :)
    integer :: k, j

    x(0:, 0:) => b%surfaces(:, :, toroidal_surface, 1)
    associate (m => s%mesh, g => b%metrics, p => b%potentials(poloidal), t => b%potentials(toroidal))
      do k = merge(0, m%first, m%first == 1), m%last
        x = g%rf(k)**2*field(:, :, k, 1)
        call surface_to_modes(p%harmonics%transform, x, b%modes(poloidal)%sources(:, :, k), bundle)
        if (k == 0) cycle
        do j = 0, m%nc
          call radial_curl(g, j, g%rc(k), field(:, :, k, 2), field(:, :, k, 3), x(1:m%nl, j))
        end do
        call surface_to_modes(t%harmonics%transform, x, b%modes(toroidal)%sources(:, :, k), bundle)
      end do
    end associate
  end subroutine expand_field
end module sph_field_layers
