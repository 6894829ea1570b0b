!> What `Numerics(advection="wide")` adds to the advective tendency: two more points along each angle.
!>
!> Round every three points in a row runs a closed loop of volume flux, a sixth of the flux through the middle one.
!> It cancels the second-order error in the speed of waves, and being closed it keeps totals and uniform fields.
!> It would keep the energy too, but it also damps the shortest waves, a twentieth as much as third-order upwinding.
!> They fade out smoothly toward a pole or a face: cut off at once, they would leave an error of order one there.
module sph_wide_advection
  use sph_kinds, only: dp, pi, wp
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown, mesh_type
  implicit none
  private
  public :: wide_stencil, make_wide_stencil, add_wide_advection, wide_speedup

  !> How much faster the fastest wave turns than with the narrow stencil.
  real(dp), parameter :: wide_speedup = 1.37_dp
  real(wp), parameter :: damping = 0.05_wp
  !> The share of a line over which the loops fade out at each end.
  real(dp), parameter :: fading = 1/6.0_dp

  !> The strength of the loop round each point of one field.
  type :: wide_stencil
    real(wp), allocatable :: colat(:), lon(:)
  end type wide_stencil

  !> The control volume of a field is made of halves of two cells, which lie (di, dj, dk) apart.
  type :: control_volume
    integer :: di, dj, dk
    real(dp) :: near, far  ! the weight of the flux through each cell
    real(dp) :: scale      ! one over the volume, in the same units
  end type control_volume

contains

  pure subroutine make_wide_stencil(m, field, stencil)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field
    type(wide_stencil), intent(out) :: stencil

    stencil%colat = strengths(m%nc, last_unknown(m, field, along_colat), m%periodic(along_colat))
    stencil%lon = strengths(m%nl, last_unknown(m, field, along_lon), m%periodic(along_lon))
  end subroutine make_wide_stencil

  pure function strengths(cells, last, periodic)
    integer, intent(in) :: cells, last
    logical, intent(in) :: periodic
    real(wp) :: strengths(cells)
    integer :: i

    strengths = 1/12.0_wp
    if (periodic) return
    do i = 1, cells
      strengths(i) = real(sin(pi/2*min(1.0_dp, max(0, min(i - 1, last - i))/(fading*cells)))**2/12, wp)
    end do
  end function strengths

  pure type(control_volume) function volume_at(m, field, j, k) result(c)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field, j, k

    select case (field)
    case (along_r)
      c = control_volume(0, 0, 1, m%ra(k), m%ra(k + 1), m%per_rf(k)**2*m%per_drc(k)*m%per_dcos(j)/4)
    case (along_colat)
      c = control_volume(0, 1, 0, 1, 1, m%per_rc(k)*m%per_sf(j)*m%per_dthc(j)/4)
    case (along_lon)
      c = control_volume(1, 0, 0, 1, 1, m%per_rc(k)*m%per_sc(j)*m%per_dth(j)/4)
    case default
      c = control_volume(0, 0, 0, 1, 1, m%ra(k)*m%per_rv(k)*m%per_dcos(j)/4)
    end select
  end function volume_at

  !> Adds to rings j0..j1 of the tendency of `field`, whose values are f.
  pure subroutine add_wide_advection(m, stencil, field, k, j0, j1, v, w, f, out)
    type(mesh_type), intent(in) :: m
    type(wide_stencil), intent(in) :: stencil
    integer, value :: field, k, j0, j1
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: v, w, f
    real(wp), intent(inout) :: out(0:m%ld - 1, j0:j1)
    real(wp) :: onward(m%nl, 0:2), back(m%nl, 0:1), east(0:m%nl), west(m%nl + 1), scale
    type(control_volume) :: c
    integer :: i, j

    do j = j0 - 1, j1 + 1
      if (j > j0) call loops_in_lon(m, stencil, field, j - 1, k, w, f, east, west)
      associate (south => modulo(j, 3), here => modulo(j - 1, 3), north => modulo(j - 2, 3))
        call loops_in_colat(m, stencil, field, j, k, v, f, onward(:, south), back(:, modulo(j, 2)))
        if (j <= j0) cycle
        c = volume_at(m, field, j - 1, k)
        scale = real(c%scale, wp)
        !$omp simd
        do i = 1, m%nl
          out(i, j - 1) = out(i, j - 1) &
                          - scale*(((onward(i, here) - back(i, modulo(j, 2))) - (onward(i, north) - back(i, modulo(j - 1, 2)))) &
                                   + ((east(i) - west(i + 1)) - (east(i - 1) - west(i))))
        end do
      end associate
    end do
  end subroutine add_wide_advection

  !> What a loop of flux adds to the transport through the next face, and takes from that through the face before.
  pure subroutine carry(flux, before, here, after, onward, back)
    real(wp), intent(in) :: flux, before, here, after
    real(wp), intent(out) :: onward, back
    real(wp) :: damped

    damped = damping*abs(flux)*((after - here) - (here - before))
    onward = flux*(here - before) - damped
    back = flux*(after - here) - damped
  end subroutine carry

  pure subroutine loops_in_lon(m, stencil, field, j, k, w, f, east, west)
    type(mesh_type), intent(in) :: m
    type(wide_stencil), intent(in) :: stencil
    integer, value :: field, j, k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: w, f
    real(wp), intent(out) :: east(0:m%nl), west(m%nl + 1)
    type(control_volume) :: c
    real(wp) :: near, far, flux
    integer :: i

    c = volume_at(m, field, j, k)
    near = real(c%near*m%dth(j)*m%per_dlon, wp)
    far = real(c%far*m%dth(j + c%dj)*m%per_dlon, wp)
    !$omp simd
    do i = 1, m%nl
      flux = near*(w(i - 1, j, k) + w(i, j, k)) + far*(w(i - 1 + c%di, j + c%dj, k + c%dk) + w(i + c%di, j + c%dj, k + c%dk))
      call carry(stencil%lon(i)*flux, f(i - 1, j, k), f(i, j, k), f(i + 1, j, k), east(i), west(i))
    end do
    ! Between faces there are no loops at either end, so these are zero.
    east(0) = east(m%nl)
    west(m%nl + 1) = west(1)
  end subroutine loops_in_lon

  pure subroutine loops_in_colat(m, stencil, field, ring, k, v, f, south, north)
    type(mesh_type), intent(in) :: m
    type(wide_stencil), intent(in) :: stencil
    integer, value :: field, ring, k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: v, f
    real(wp), intent(out) :: south(m%nl), north(m%nl)
    type(control_volume) :: c
    real(wp) :: near(-1:0), far(-1:0), flux
    integer :: i, j

    j = modulo(ring - 1, m%nc) + 1  ! as in longitude, wrapping does no harm where the line has ends
    c = volume_at(m, field, j, k)
    near = stencil%colat(j)*real(c%near*m%sf(j - 1:j), wp)
    far = stencil%colat(j)*real(c%far*m%sf(j - 1 + c%dj:j + c%dj), wp)
    !$omp simd
    do i = 1, m%nl
      flux = (near(-1)*v(i, j - 1, k) + near(0)*v(i, j, k)) &
             + (far(-1)*v(i + c%di, j - 1 + c%dj, k + c%dk) + far(0)*v(i + c%di, j + c%dj, k + c%dk))
      call carry(flux, f(i, j - 1, k), f(i, j, k), f(i, j + 1, k), south(i), north(i))
    end do
  end subroutine loops_in_colat
end module sph_wide_advection
