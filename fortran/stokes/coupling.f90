!> What passes between a model and its Stokes solver: the viscosity and the load one way, and the velocity the other.
module sph_coupling
  use sph_body_forces, only: add_body_field
  use sph_buoyancy, only: add_buoyancy
  use sph_chords, only: chord_metrics, close_cells, close_faces
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown, mesh_type
  use sph_mirror, only: fill_centre, fill_poles, wrap_surface
  use sph_potentials, only: lateral_flow, radial_flow
  use sph_stokes_state, only: stokes_state
  implicit none
  private
  public :: take_roots, find_load, give_velocity

contains

  !> Turns the viscosity in the last slot into its fourth root. Of that, `summary` has a typical value for each layer, which is
  !> close to the geometric mean but needs no logarithm; the least; and the largest.
  subroutine take_roots(s, summary)
    type(stokes_state), intent(in) :: s
    real(dp), intent(out) :: summary(3, s%first:s%last)
    integer :: k

    !$omp parallel do num_threads(s%threads)
    do k = s%first, s%last
      call root_layer(s%chords, s%work(:, :, k, size(s%work, 4)), summary(:, k))
    end do
  end subroutine take_roots

  pure subroutine root_layer(c, x, summary)
    type(chord_metrics), intent(in) :: c
    real(wp), intent(inout) :: x(0:c%ld - 1, 0:c%nc + 1)
    real(dp), intent(out) :: summary(3)
    real(wp), dimension(c%nl) :: total, inverse, least, largest
    integer :: i, j

    total = 0
    inverse = 0
    least = huge(least)
    largest = 0
    do j = 1, c%nc
      !$omp simd
      do i = 1, c%nl
        x(i, j) = sqrt(sqrt(x(i, j)))
        total(i) = total(i) + c%area(j)*x(i, j)
        inverse(i) = inverse(i) + c%area(j)/x(i, j)
        least(i) = min(least(i), x(i, j))
        largest(i) = max(largest(i), x(i, j))
      end do
    end do
    call close_cells(c, x)
    summary = [sqrt(sum(total)/sum(inverse)), minval(least), maxval(largest)]
  end subroutine root_layer

  !> One component of buoyancy and forcing, times the distance between the centres beside each face. The chord in
  !> longitude makes the fluid stiffer by `arc`, and softer by as much for a zonal flow. The load makes up for both, so that a
  !> flow that does not vary with longitude does not depend on the number of longitudes.
  subroutine find_load(s, direction, reference, slot)
    type(stokes_state), intent(in) :: s
    integer, intent(in) :: direction, slot
    real(dp), intent(in) :: reference(:)
    integer :: k

    !$omp parallel do num_threads(s%threads)
    do k = s%first, s%last
      call load_layer(s, s%model%mesh, direction, reference, k, s%work(:, :, k, slot))
    end do
  end subroutine find_load

  subroutine load_layer(s, m, direction, reference, k, load)
    type(stokes_state), intent(in) :: s
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: direction, k
    real(dp), intent(in) :: reference(:)
    real(wp), intent(out) :: load(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: gaps(3), arc
    integer :: field, rows, j

    load = 0
    if (k > last_unknown(m, direction, along_r)) return
    rows = last_unknown(m, direction, along_colat)
    arc = m%dlon/s%chords%step
    associate (gravity => s%model%gravity(direction), forcing => s%model%forcing(direction))
      if (associated(forcing%values)) call add_body_field(m, forcing%values, k, 1, rows, load(:, 1:))
      do field = along_lon + 1, s%model%nf
        if (.not. (associated(gravity%values) .and. abs(s%model%buoyancy(field)) > 0)) cycle
        call add_buoyancy(m, gravity%values, s%model%buoyancy(field), reference(field), direction, k, 1, rows, &
                          s%model%fields(:, :, :, field), load(:, 1:))
      end do
    end associate
    do j = 1, rows
      gaps = [m%drc(k), m%rc(k)*m%dthc(j), m%rc(k)*m%sc(j)*m%dlon]
      load(1:m%nl, j) = real(arc*gaps(direction), wp)*load(1:m%nl, j)
      if (direction /= along_lon .or. .not. m%periodic(along_lon)) cycle
      load(1:m%nl, j) = load(1:m%nl, j) + real((1/arc**2 - 1)/m%nl, wp)*sum(load(1:m%nl, j))
    end do
  end subroutine load_layer

  !> Sets the model's velocity from the pair in slot x: halos, seams, poles and centre too, but not the ghosts beyond a wall.
  subroutine give_velocity(s, x, through)
    type(stokes_state), intent(in) :: s
    integer, intent(in) :: x
    real(wp), intent(in) :: through
    real(wp), pointer, contiguous :: f(:, :, :, :)
    integer :: k

    f => s%model%fields
    !$omp parallel do num_threads(s%threads)
    do k = s%first - 1, min(s%last + 1, s%chords%nr)
      call radial_flow(s%chords, s%chords%true, k, through, s%work(:, :, k, x), f(:, :, k, along_r))
      call wrap_surface(s%model%mesh, f(:, :, k, along_r))
      if (k == 0) cycle
      call lateral_flow(s%chords, s%chords%true, k, s%work(:, :, k - 1, x), s%work(:, :, k, x), s%work(:, :, k, x + 1), &
                        f(:, :, k, along_colat), f(:, :, k, along_lon))
      call fill_poles(s%model%mesh, s%model%mirror, f(:, :, k, along_colat))
      call wrap_surface(s%model%mesh, f(:, :, k, along_colat))
      if (s%chords%periodic) call wrap_surface(s%model%mesh, f(:, :, k, along_lon))
      if (.not. s%chords%periodic) call close_faces(s%chords, f(:, :, k, along_lon))
    end do
    if (s%chords%ball .and. s%first == 1) then
      call fill_centre(s%model%mesh, s%model%mirror, f(:, :, 0:2, along_r))
      call wrap_surface(s%model%mesh, f(:, :, 0, along_r))
    end if
  end subroutine give_velocity
end module sph_coupling
