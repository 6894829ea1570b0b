!> Climbs through the layers from the potentials to the drag less the load, and keeps only the last two layers of each step.
module sph_imbalance
  use sph_arrays, only: accumulate
  use sph_chords, only: chord_metrics, close_cells, close_faces
  use sph_drag, only: lateral_drag, radial_drag
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r
  use sph_potentials, only: lateral_flow, radial_flow
  use sph_stokes_state, only: scratch_surfaces, stokes_state
  use sph_stresses, only: central_stress, lateral_stresses, polar_stress, radial_shears, radial_stress
  implicit none
  private
  public :: flow_terms, start_climb, climb, layered, actual, dual, rr, net_u, net_v, net_w, spare

  !> The viscosity: that of the layers, the actual one, or the square of the first over the second.
  integer, parameter :: layered = 0, actual = 1, dual = 2
  !> Surfaces of the scratch. Those before `tension` come in twos, for even and for odd layers. Four are left from `spare` on.
  integer, parameter :: root = 1, u = 3, v = 5, w = 7, rr = 9, r_colat = 11, r_lon = 13, net_u = 15
  integer, parameter :: tension = 17, colat_lon = 18, net_v = 19, net_w = 20, spare = 21

  type :: flow_terms
    integer :: potentials, viscosity  ! a slot, and one of the three above
    integer :: loads(3)               ! the slot of each component; zero for none
    logical :: walls                  ! whether the walls move as the boundary data say, or rest
    real(wp) :: through               ! see radial_flow
  end type flow_terms

contains

  !> Readies the scratch t for layer k. It finds the dissipation of the face below, and of the radial stress in that `next` layer.
  subroutine start_climb(s, c, terms, k, t, dissipation, next)
    type(stokes_state), intent(in) :: s
    type(chord_metrics), intent(in) :: c
    type(flow_terms), intent(in) :: terms
    integer, intent(in) :: k
    real(wp), intent(inout) :: t(0:c%ld - 1, 0:c%nc + 1, scratch_surfaces)
    real(dp), intent(out) :: dissipation, next
    real(wp) :: heat(c%nl)

    call enter_layer(s, c, terms, k - 1, t)
    call cross_face(s, c, terms, k - 1, t, heat, next)
    dissipation = c%step*sum(real(heat, dp))
  end subroutine start_climb

  !> Leaves the imbalance of layer k in net_v and net_w, and that of the face above it in net_u. It finds the dissipation
  !> of the layer and that face, but for the radial stress, where it finds that of the `next` layer.
  subroutine climb(s, c, terms, k, t, dissipation, next)
    type(stokes_state), intent(in) :: s
    type(chord_metrics), intent(in) :: c
    type(flow_terms), intent(in) :: terms
    integer, intent(in) :: k
    real(wp), intent(inout) :: t(0:c%ld - 1, 0:c%nc + 1, scratch_surfaces)
    real(dp), intent(out) :: dissipation, next
    real(wp) :: heat(c%nl)
    integer :: a, b, direction, net(3)

    a = modulo(k, 2)
    b = 1 - a
    call cross_face(s, c, terms, k, t, heat, next)
    call lateral_stresses(c, k, t(:, :, root + a), t(:, :, v + a), t(:, :, w + a), t(:, :, tension), t(:, :, colat_lon), heat)
    if (any(c%poles)) call polar_stress(c, k, s%filter, t(:, :, root + a), t(:, :, v + a), t(:, :, w + a), t(:, :, tension), heat)
    dissipation = c%step*sum(real(heat, dp))
    call close_cells(c, t(:, :, tension))
    call close_faces(c, t(:, :, colat_lon))
    if (k < c%nr) call radial_drag(c, k, t(:, :, rr + a), t(:, :, rr + b), t(:, :, r_colat + a), t(:, :, r_lon + a), &
                                   t(:, :, net_u + a))
    call lateral_drag(c, k, t(:, :, tension), t(:, :, colat_lon), t(:, :, r_colat + b), t(:, :, r_colat + a), &
                      t(:, :, r_lon + b), t(:, :, r_lon + a), t(:, :, net_v), t(:, :, net_w))
    net = [net_u + a, net_v, net_w]
    do direction = 1, 3
      if (terms%loads(direction) == 0) cycle
      call accumulate(c%ld*c%nc, -1.0_wp, s%work(:, 1:c%nc, k, terms%loads(direction)), t(0, 1, net(direction)))
    end do
    call close_cells(c, t(:, :, net_u + a))
    call close_cells(c, t(:, :, net_v))
    call close_faces(c, t(:, :, net_w))
  end subroutine climb

  !> Finds the shears on face k, with their `heat`, and the radial stress of the layer above it, with its dissipation.
  subroutine cross_face(s, c, terms, k, t, heat, dissipation)
    type(stokes_state), intent(in) :: s
    type(chord_metrics), intent(in) :: c
    type(flow_terms), intent(in) :: terms
    integer, intent(in) :: k
    real(wp), intent(inout) :: t(0:c%ld - 1, 0:c%nc + 1, scratch_surfaces)
    real(wp), intent(out) :: heat(c%nl)
    real(dp), intent(out) :: dissipation
    integer :: a, b

    a = modulo(k, 2)
    b = 1 - a
    call enter_layer(s, c, terms, k + 1, t)
    heat = 0
    if (k == 0 .and. c%ball) then
      call central_stress(c, s%centre, t(:, :, root + b), t(:, :, u + b), t(:, :, rr + b), heat)
    else if (k < c%nr) then
      call radial_stress(c, k + 1, t(:, :, root + b), t(:, :, u + a), t(:, :, u + b), t(:, :, rr + b), heat)
    end if
    dissipation = c%step*sum(real(heat, dp))
    heat = 0
    call radial_shears(c, k, t(:, :, root + a), t(:, :, root + b), t(:, :, u + a), t(:, :, v + a), t(:, :, v + b), &
                       t(:, :, w + a), t(:, :, w + b), t(:, :, r_colat + a), t(:, :, r_lon + a), heat)
    call close_faces(c, t(:, :, r_lon + a))
  end subroutine cross_face

  !> The viscosity and the velocities of layer k. A wall has the viscosity of the layer next to it.
  subroutine enter_layer(s, c, terms, k, t)
    type(stokes_state), intent(in) :: s
    type(chord_metrics), intent(in) :: c
    type(flow_terms), intent(in) :: terms
    integer, intent(in) :: k
    real(wp), intent(inout) :: t(0:c%ld - 1, 0:c%nc + 1, scratch_surfaces)
    integer :: a, inside, x

    a = modulo(k, 2)
    x = terms%potentials
    inside = max(1, min(k, c%nr))
    call choose_root(c, terms%viscosity, real(s%layered_root(inside), wp), s%work(:, :, inside, size(s%work, 4)), t(:, :, root + a))
    if (k <= c%nr) call radial_flow(c, c%chord, k, terms%through, s%work(:, :, k, x), t(:, :, u + a))
    if (k == inside) then
      call lateral_flow(c, c%chord, k, s%work(:, :, k - 1, x), s%work(:, :, k, x), s%work(:, :, k, x + 1), t(:, :, v + a), &
                        t(:, :, w + a))
    else
      call wall_flow(s, c, merge(1, 2, k == 0), terms%walls, t(:, :, v + a), t(:, :, w + a))
    end if
    call close_cells(c, t(:, :, u + a))
    call close_cells(c, t(:, :, v + a))
    call close_faces(c, t(:, :, w + a))
  end subroutine enter_layer

  pure subroutine choose_root(c, viscosity, typical, given, chosen)
    type(chord_metrics), intent(in) :: c
    integer, value :: viscosity
    real(wp), value :: typical
    real(wp), intent(in) :: given(0:c%ld - 1, 0:c%nc + 1)
    real(wp), intent(inout) :: chosen(0:c%ld - 1, 0:c%nc + 1)

    select case (viscosity)
    case (layered)
      chosen(1:c%nl + 1, 1:c%nc) = typical
    case (actual)
      chosen(1:c%nl + 1, 1:c%nc) = given(1:c%nl + 1, 1:c%nc)
    case default
      chosen(1:c%nl + 1, 1:c%nc) = typical**2/given(1:c%nl + 1, 1:c%nc)
    end select
  end subroutine choose_root

  subroutine wall_flow(s, c, side, moving, south, east)
    type(stokes_state), intent(in) :: s
    type(chord_metrics), intent(in) :: c
    integer, intent(in) :: side
    logical, intent(in) :: moving
    real(wp), intent(out), dimension(0:c%ld - 1, 0:c%nc + 1) :: south, east
    integer :: j

    south = 0
    east = 0
    if (.not. (moving .and. c%shear((side - 1)*c%nr) > 0)) return
    associate (wall => s%model%boundaries(side, along_r, :), n => c%nl, chord => c%chord%row, true => c%true%row)
      do j = 1, c%nc
        if (j < c%nc) south(1:n, j) = chord(j, along_colat)/true(j, along_colat)*wall(along_colat)%data(2:n + 1, j + 1)
        east(1:n, j) = chord(j, along_lon)/true(j, along_lon)*wall(along_lon)%data(2:n + 1, j + 1)
      end do
    end associate
  end subroutine wall_flow
end module sph_imbalance
