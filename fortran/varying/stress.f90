!> The viscous stress of a flow without divergence, one surface at a time. It has five parts, each the viscosity times a strain:
!>     rising     e_rr                     at cell centres
!>     squeezing  r (e_cc - e_ll)          at cell centres (c for colatitude, l for longitude)
!>     twisting   2 r e_cl                 on radial edges
!>     southward  2 r e_rc                 on the edges along longitude
!>     eastward   2 r e_rl                 on the edges along colatitude
!> Ghosts give the shear on every kind of face. With `squared`, a routine gives the viscosity times the square of its strain.
!> `root` is the fourth root of the viscosity.
module sph_stress
  use sph_strain_metrics, only: chord_type, filter_pole
  use sph_kinds, only: dp, wp
  use sph_means, only: at_centre, on_edge
  use sph_mesh, only: along_colat, along_r, mesh_type, singular_end
  use sph_mirror, only: mirror_type, wrap_surface
  implicit none
  private
  public :: find_rising, find_squeezing, find_twisting, find_radial_shears

contains

  elemental real(wp) function stress(squared, viscosity, strain)
    logical, value :: squared
    real(wp), value :: viscosity, strain

    stress = viscosity*strain
    if (squared) stress = stress*strain
  end function stress

  !> In layer k.
  pure subroutine find_rising(m, c, mirror, squared, k, root, u, rising)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    type(mirror_type), intent(in) :: mirror
    logical, value :: squared
    integer, value :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: root, u
    real(wp), intent(inout) :: rising(0:m%ld - 1, 0:m%nc + 1)
    real(wp) :: per_dr
    integer :: i, j

    do j = 1, m%nc
      per_dr = real(c%secant(j)**2/m%dr(k), wp)
      !$omp simd
      do i = 1, m%nl
        rising(i, j) = stress(squared, at_centre(root(i, j, k)), per_dr*(u(i, j, k) - u(i, j, k - 1)))
      end do
    end do
    if (k == 1 .and. m%ends(1, along_r) == singular_end .and. mirror%at_centre .and. .not. squared) then
      call filter_centre(m, mirror, rising)
    end if
    call wrap_surface(m, rising)
  end subroutine find_rising

  !> The mirror point takes the patterns of a uniform flow out of the strain. Taking them out of the stress too makes the force
  !> the strain's transpose, so that it can only dissipate.
  pure subroutine filter_centre(m, mirror, rising)
    type(mesh_type), intent(in) :: m
    type(mirror_type), intent(in) :: mirror
    real(wp), intent(inout) :: rising(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: amount
    integer :: pattern, j

    do pattern = 1, size(mirror%centre_patterns, 3)
      amount = 0
      do j = 1, m%nc
        amount = amount + m%dcos(j)*sum(mirror%centre_patterns(:, j, pattern)*rising(1:m%nl, j))
      end do
      rising(1:m%nl, 1:m%nc) = rising(1:m%nl, 1:m%nc) - real(amount*mirror%centre_patterns(:, :, pattern), wp)
    end do
  end subroutine filter_centre

  pure subroutine find_squeezing(m, c, squared, root, v, w, squeezing)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    logical, value :: squared
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: root, v, w
    real(wp), intent(inout) :: squeezing(0:m%ld - 1, 0:m%nc + 1)
    real(wp) :: south, north, east
    logical :: polar
    integer :: i, j

    do j = 1, m%nc
      south = real(m%sf(j - 1)/c%area(j), wp)
      north = real(m%sf(j)/c%area(j), wp)
      east = real(c%width(j)*c%secant(j)*c%per_stretch/c%area(j), wp)
      polar = (j == 1 .and. m%ends(1, along_colat) == singular_end) .or. (j == m%nc .and. m%ends(2, along_colat) == singular_end)
      if (polar) then
        squeezing(1:m%nl, j) = (south*v(1:m%nl, j) - north*v(1:m%nl, j - 1)) - east*(w(1:m%nl, j) - w(0:m%nl - 1, j))
        call filter_pole(c, squeezing(1:m%nl, j))
        squeezing(1:m%nl, j) = stress(squared, at_centre(root(1:m%nl, j)), squeezing(1:m%nl, j))
        if (.not. squared) call filter_pole(c, squeezing(1:m%nl, j))
        cycle
      end if
      !$omp simd
      do i = 1, m%nl
        squeezing(i, j) = stress(squared, at_centre(root(i, j)), (south*v(i, j) - north*v(i, j - 1)) - east*(w(i, j) - w(i - 1, j)))
      end do
    end do
    call wrap_surface(m, squeezing)
  end subroutine find_squeezing

  pure subroutine find_twisting(m, c, squared, root, v, w, twisting)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    logical, value :: squared
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: root, v, w
    real(wp), intent(inout) :: twisting(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: per_area
    real(wp) :: south, north, east
    integer :: i, j

    do j = 0, m%nc
      per_area = 0
      if (c%face_area(j) > 0) per_area = 1/c%face_area(j)
      south = real(c%arm(j)*c%secant(j + 1)*per_area, wp)
      north = real(c%arm(j + 1)*c%secant(j)*per_area, wp)
      east = real(c%gap(j)*c%per_shear*per_area, wp)
      !$omp simd
      do i = 1, m%nl
        twisting(i, j) = edge(i, j)
      end do
      twisting(0, j) = edge(0, j)
    end do

  contains

    pure real(wp) function edge(i, j)
      integer, value :: i, j

      edge = stress(squared, on_edge(root(i, j), root(i + 1, j), root(i, j + 1), root(i + 1, j + 1)), &
                    (south*w(i, j + 1) - north*w(i, j)) + east*(v(i + 1, j) - v(i, j)))
    end function edge
  end subroutine find_twisting

  !> On radial face k.
  pure subroutine find_radial_shears(m, c, squared, k, root, u, v, w, southward, eastward)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    logical, value :: squared
    integer, value :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: root, u, v, w
    real(wp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: southward, eastward
    real(wp) :: up, down, south, north, east
    integer :: i, j

    do j = 0, m%nc
      up = real(m%rc(k)*m%per_drc(k), wp)
      down = real(m%rc(k + 1)*m%per_drc(k), wp)
      south = real(c%secant(j + 1)**2/c%gap(j), wp)
      north = real(c%secant(j)**2/c%gap(j), wp)
      !$omp simd
      do i = 1, m%nl
        southward(i, j) = stress(squared, on_edge(root(i, j, k), root(i, j, k + 1), root(i, j + 1, k), root(i, j + 1, k + 1)), &
                                 (up*v(i, j, k + 1) - down*v(i, j, k)) + (south*u(i, j + 1, k) - north*u(i, j, k)))
      end do
      if (j == 0) cycle
      up = real(c%secant(j)*m%rc(k)*m%per_drc(k), wp)
      down = real(c%secant(j)*m%rc(k + 1)*m%per_drc(k), wp)
      east = real(c%secant(j)**2*c%per_shear/c%arm(j), wp)
      !$omp simd
      do i = 1, m%nl
        eastward(i, j) = edge(i, j)
      end do
      eastward(0, j) = edge(0, j)
    end do

  contains

    pure real(wp) function edge(i, j)
      integer, value :: i, j

      edge = stress(squared, on_edge(root(i, j, k), root(i, j, k + 1), root(i + 1, j, k), root(i + 1, j, k + 1)), &
                    (up*w(i, j, k + 1) - down*w(i, j, k)) + east*(u(i + 1, j, k) - u(i, j, k)))
    end function edge
  end subroutine find_radial_shears
end module sph_stress
