!> The viscous force, div(viscosity (grad u + its transpose)), and the dissipation. The force is minus the transpose of the
!> strain, applied to the stress of sph_stress, less the gradient of `rising`: the zero divergence has moved that part there.
module sph_stress_force
  use sph_strain_metrics, only: chord_type
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, last_unknown, mesh_type
  use sph_mirror, only: mirror_type
  use sph_stress, only: find_radial_shears, find_rising, find_squeezing, find_twisting
  implicit none
  private
  public :: stress_surfaces, find_viscous_force, layer_dissipation

  !> Where each part lies in the scratch. The first three have two places, which even and odd layers or faces take in turn.
  integer, parameter :: rising = 1, southward = 3, eastward = 5, squeezing = 7, twisting = 8, stress_surfaces = 8

contains

  !> On the unknowns of layer k. Unless that is the `opening` one, the scratch must come from the layer below.
  pure subroutine find_viscous_force(m, c, mirror, k, opening, root, u, v, w, t, on_u, on_v, on_w)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    type(mirror_type), intent(in) :: mirror
    integer, intent(in) :: k
    logical, intent(in) :: opening
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: root, u, v, w
    real(wp), intent(inout) :: t(0:m%ld - 1, 0:m%nc + 1, stress_surfaces)
    real(wp), intent(inout), dimension(m%nl, m%nc) :: on_u, on_v, on_w
    integer :: here, other

    here = mod(k, 2)
    other = 1 - here
    if (opening) then
      call find_rising(m, c, mirror, .false., k, root, u, t(:, :, rising + here))
      call find_radial_shears(m, c, .false., k - 1, root, u, v, w, t(:, :, southward + other), t(:, :, eastward + other))
    end if
    call find_radial_shears(m, c, .false., k, root, u, v, w, t(:, :, southward + here), t(:, :, eastward + here))
    if (k < m%nr) then
      call find_rising(m, c, mirror, .false., k + 1, root, u, t(:, :, rising + other))
      call radial_force(m, c, k, t(:, :, rising + here), t(:, :, rising + other), t(:, :, southward + here), &
                        t(:, :, eastward + here), on_u)
    end if
    call find_squeezing(m, c, .false., root(:, :, k), v(:, :, k), w(:, :, k), t(:, :, squeezing))
    call find_twisting(m, c, .false., root(:, :, k), v(:, :, k), w(:, :, k), t(:, :, twisting))
    call colat_force(m, c, k, t(:, :, rising + here), t(:, :, squeezing), t(:, :, twisting), t(:, :, southward + other), &
                     t(:, :, southward + here), on_v)
    call lon_force(m, c, k, t(:, :, rising + here), t(:, :, squeezing), t(:, :, twisting), t(:, :, eastward + other), &
                   t(:, :, eastward + here), on_w)
  end subroutine find_viscous_force

  !> The arms with which the shear under and over layer k acts on it. As in sph_strain_metrics, a ghost's is not its own radius.
  pure function radial_arms(m, k) result(arms)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(dp) :: arms(2)

    arms = merge(m%rf(k - 1:k)**2/m%rc(k), [m%rc(k - 1), m%rc(k + 1)], [k == 1, k == m%nr])
  end function radial_arms

  pure subroutine radial_force(m, c, k, below, above, southward, eastward, force)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    integer, value :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: below, above, southward, eastward
    real(wp), intent(inout) :: force(m%nl, m%nc)
    real(wp) :: up, down, south, north, east
    integer :: i, j

    up = real((3*(m%rc(k + 1)*m%per_rf(k))**2 - 1)*m%per_drc(k), wp)
    down = real((3*(m%rc(k)*m%per_rf(k))**2 - 1)*m%per_drc(k), wp)
    do j = 1, m%nc
      associate (per_area => m%per_rf(k)**2/c%area(j))
        south = real(m%sf(j)*per_area, wp)
        north = real(m%sf(j - 1)*per_area, wp)
        east = real(c%width(j)*c%per_shear*per_area, wp)
      end associate
      !$omp simd
      do i = 1, m%nl
        force(i, j) = (up*above(i, j) - down*below(i, j)) + (south*southward(i, j) - north*southward(i, j - 1)) &
                      + east*(eastward(i, j) - eastward(i - 1, j))
      end do
    end do
  end subroutine radial_force

  pure subroutine colat_force(m, c, k, rising, squeezing, twisting, under, over, force)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    integer, value :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: rising, squeezing, twisting, under, over
    real(wp), intent(inout) :: force(m%nl, m%nc)
    real(dp) :: arms(2)
    real(wp) :: up, down, south, north, east, per_gap
    integer :: i, j

    arms = radial_arms(m, k)/m%dr(k)
    do j = 1, last_unknown(m, along_colat, along_colat)
      associate (per_mass => m%per_rc(k)**2*m%per_sf(j)*m%per_dthc(j))
        up = real(m%sf(j)*c%gap(j)*arms(2)*per_mass, wp)
        down = real(m%sf(j)*c%gap(j)*arms(1)*per_mass, wp)
        south = real(m%sf(j + 1)*per_mass, wp)
        north = real(m%sf(j - 1)*per_mass, wp)
        east = real(c%gap(j)*c%per_shear*per_mass, wp)
      end associate
      per_gap = real(m%per_rc(k)*m%per_dthc(j), wp)
      !$omp simd
      do i = 1, m%nl
        force(i, j) = (up*over(i, j) - down*under(i, j)) + (south*squeezing(i, j + 1) - north*squeezing(i, j)) &
                      + east*(twisting(i, j) - twisting(i - 1, j)) - per_gap*(rising(i, j + 1) - rising(i, j))
      end do
    end do
  end subroutine colat_force

  pure subroutine lon_force(m, c, k, rising, squeezing, twisting, under, over, force)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    integer, value :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: rising, squeezing, twisting, under, over
    real(wp), intent(inout) :: force(m%nl, m%nc)
    real(dp) :: arms(2)
    real(wp) :: up, down, south, north, east, per_gap
    integer :: i, j

    arms = radial_arms(m, k)/m%dr(k)
    do j = 1, m%nc
      associate (per_mass => c%secant(j)*m%per_rc(k)**2*m%per_sc(j)*m%per_dth(j))
        up = real(c%arm(j)*c%width(j)*arms(2)*per_mass, wp)
        down = real(c%arm(j)*c%width(j)*arms(1)*per_mass, wp)
        south = real(c%south(j)*per_mass, wp)
        north = real(c%north(j)*per_mass, wp)
        east = real(c%width(j)*c%per_stretch*per_mass, wp)
      end associate
      per_gap = real(m%per_rc(k)*m%per_sc(j)*m%per_dlon, wp)
      !$omp simd
      do i = 1, last_unknown(m, along_lon, along_lon)
        force(i, j) = (up*over(i, j) - down*under(i, j)) + (south*twisting(i, j) - north*twisting(i, j - 1)) &
                      - east*(squeezing(i + 1, j) - squeezing(i, j)) - per_gap*(rising(i + 1, j) - rising(i, j))
      end do
    end do
  end subroutine lon_force

  !> The work that the force takes from layer k in unit time. A layer has half of each of its radial faces.
  pure subroutine layer_dissipation(m, c, mirror, k, opening, root, u, v, w, t, total)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    type(mirror_type), intent(in) :: mirror
    integer, intent(in) :: k
    logical, intent(in) :: opening
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: root, u, v, w
    real(wp), intent(inout) :: t(0:m%ld - 1, 0:m%nc + 1, stress_surfaces)
    real(dp), intent(out) :: total
    real(dp) :: share
    integer :: face, j

    do face = merge(k - 1, k, opening), k
      call find_radial_shears(m, c, .true., face, root, u, v, w, t(:, :, southward + mod(face, 2)), &
                              t(:, :, eastward + mod(face, 2)))
    end do
    call find_rising(m, c, mirror, .true., k, root, u, t(:, :, rising))
    call find_squeezing(m, c, .true., root(:, :, k), v(:, :, k), w(:, :, k), t(:, :, squeezing))
    call find_twisting(m, c, .true., root(:, :, k), v(:, :, k), w(:, :, k), t(:, :, twisting))
    total = 0
    do j = 0, m%nc
      share = merge(0.5_dp, 1.0_dp, j == 0 .or. j == m%nc)
      total = total + share*c%face_area(j)*ring_sum(m, t(:, j, twisting), .true.)
      if (j > 0) total = total + c%area(j)*(3*m%rc(k)**2*ring_sum(m, t(:, j, rising), .false.) &
                                            + ring_sum(m, t(:, j, squeezing), .false.))
      do face = k - 1, k
        if (m%rf(face) <= 0) cycle
        total = total + share*m%sf(j)*c%gap(j)/2*ring_sum(m, t(:, j, southward + mod(face, 2)), .false.)
        if (j > 0) total = total + c%arm(j)*c%width(j)/2*ring_sum(m, t(:, j, eastward + mod(face, 2)), .true.)
      end do
    end do
    total = total*m%dr(k)*m%dlon
  end subroutine layer_dissipation

  !> Values on the faces count half at both ends.
  pure real(dp) function ring_sum(m, ring, on_faces) result(total)
    type(mesh_type), intent(in) :: m
    real(wp), intent(in) :: ring(0:m%nl)
    logical, intent(in) :: on_faces
    integer :: i

    total = 0
    if (on_faces) total = (ring(0) - ring(m%nl))/2
    !$omp simd reduction(+:total)
    do i = 1, m%nl
      total = total + ring(i)
    end do
  end function ring_sum
end module sph_stress_force
