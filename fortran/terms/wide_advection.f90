!> What `Numerics(advection="wide")` adds to the advective tendency: two more points along each angle.
!>
!> Round every three points in a row runs a closed loop of volume flux, a sixth of the flux through the middle one.
!> It cancels the second-order error in the speed of waves, and being closed it keeps totals and uniform fields.
!> It would keep the energy too, but it also damps the shortest waves, by a share of what third-order upwinding does.
!> The loops fade out smoothly toward a pole or a face: cut off at once, they would leave an error of order one there.
module sph_wide_advection
  use sph_cache, only: line
  use sph_kinds, only: dp, pi, wp
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown, mesh_type
  implicit none
  private
  public :: wide_stencil, make_wide_stencil, find_wide_advection, damped_energy, carried_rings, wide_speedup

  !> How much faster the fastest wave turns than with the narrow stencil.
  real(dp), parameter :: wide_speedup = 1.37_dp
  real(dp), parameter :: full = 1/12.0_dp  ! a sixth, of fluxes that are sums of two
  !> The share of a line over which the loops fade out at each end.
  real(dp), parameter :: fading = 1/6.0_dp

  !> The loops of one field.
  type :: wide_stencil
    real(wp), allocatable :: colat(:), lon(:)  ! the share of its `full` strength that the loop round each point has
    real(wp) :: damping                        ! 1 is third-order upwinding
  end type wide_stencil

  !> The rings that one field carries from each ring to the next: what the loops of a ring send south; what that ring has
  !> gained so far; and what they send east and west, for even and for odd rings.
  integer, parameter :: southward = 1, own = 2, eastward = 3, westward = 5, carried_rings = 6

  !> For the loops round one ring: the weights of the velocities in their volume fluxes; and one over its control volume.
  type :: loop_weights
    real(wp) :: north, middle, south, lon
    real(wp) :: far  ! the far half of a control volume, over the near one
    real(wp) :: scale, damping
  end type loop_weights

contains

  pure subroutine make_wide_stencil(m, field, damping, stencil)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field
    real(dp), intent(in) :: damping
    type(wide_stencil), intent(out) :: stencil

    stencil%damping = real(damping, wp)
    stencil%colat = strengths(m%nc, last_unknown(m, field, along_colat), m%periodic(along_colat))
    stencil%lon = [strengths(m%nl, last_unknown(m, field, along_lon), m%periodic(along_lon)), spread(0.0_wp, 1, m%ld - m%nl)]
  end subroutine make_wide_stencil

  pure function strengths(cells, last, periodic)
    integer, intent(in) :: cells, last
    logical, intent(in) :: periodic
    real(wp) :: strengths(cells)
    integer :: i

    strengths = 1
    if (periodic) return
    do i = 1, cells
      strengths(i) = real(sin(pi/2*min(1.0_dp, max(0, min(i - 1, last - i))/(fading*cells)))**2, wp)
    end do
  end function strengths

  pure type(loop_weights) function weigh_loops(m, stencil, field, j, k) result(c)
    type(mesh_type), intent(in) :: m
    type(wide_stencil), intent(in) :: stencil
    integer, intent(in) :: field, j, k
    real(dp) :: faces(3), lon, far, scale

    faces = [m%sf(j - 1), 0.0_dp, m%sf(j)]
    lon = full*m%dth(j)*m%per_dlon
    far = 1
    select case (field)
    case (along_r)
      far = m%ra(k + 1)*m%per_ra(k)
      scale = m%ra(k)*m%per_rf(k)**2*m%per_drc(k)*m%per_dcos(j)/4
    case (along_colat)
      faces = [m%sf(j - 1), 2*m%sf(j), m%sf(j + 1)]
      far = m%dth(j + 1)*m%per_dth(j)
      scale = m%per_rc(k)*m%per_sf(j)*m%per_dthc(j)/4
    case (along_lon)
      scale = m%per_rc(k)*m%per_sc(j)*m%per_dth(j)/4
    case default
      scale = m%ra(k)*m%per_rv(k)*m%per_dcos(j)/2
    end select
    faces = full*stencil%colat(j)*faces
    c = loop_weights(real(faces(1), wp), real(faces(2), wp), real(faces(3), wp), real(lon, wp), real(far, wp), real(scale, wp), &
                     stencil%damping)
  end function weigh_loops

  !> Sets rings j0..j1 of the tendency of `field`, with junk in their padding. f holds the fields. `carried` is scratch: unless
  !> the call `starts` afresh, it must be as the call for the ring before has left it.
  pure subroutine find_wide_advection(m, stencil, field, k, j0, j1, starts, f, carried, out)
    type(mesh_type), intent(in) :: m
    type(wide_stencil), intent(in) :: stencil
    integer, value :: field, k, j0, j1
    logical, value :: starts
    real(wp), intent(in) :: f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, max(3, field))
    real(wp), intent(inout) :: carried(0:m%ld - 1, carried_rings), out(0:m%ld - 1, j0:j1)
    type(loop_weights) :: c, before
    integer :: j, next

    c = weigh_loops(m, stencil, field, j0, k)
    do j = j0 - merge(2, 0, starts), j1
      before = c
      next = modulo(j, m%nc) + 1  ! wrapping does no harm where the line has ends: there are no loops there
      c = weigh_loops(m, stencil, field, next, k)
      ! With its first argument constant, each call is compiled to a loop of its own.
      associate (odd => modulo(j, 2), ring => max(j, j0))
        if (field == along_r) call run_loops(along_r, m, c, before, stencil%lon, field, next, k, odd, f, carried, out(0, ring))
        if (field == along_colat) call run_loops(along_colat, m, c, before, stencil%lon, field, next, k, odd, f, carried, &
                                                 out(0, ring))
        if (field == along_lon) call run_loops(along_lon, m, c, before, stencil%lon, field, next, k, odd, f, carried, out(0, ring))
        if (field > along_lon) call run_loops(0, m, c, before, stencil%lon, field, next, k, odd, f, carried, out(0, ring))
      end associate
    end do
  end subroutine find_wide_advection

  !> Runs the loops round ring j. That completes the ring before it, which goes to `out`. `component` is zero for a scalar.
  pure subroutine run_loops(component, m, c, before, strength, field, j, k, odd, f, carried, out)
    integer, value :: component, field, j, k, odd
    type(mesh_type), intent(in) :: m
    type(loop_weights), value :: c, before
    real(wp), intent(in) :: strength(m%ld), f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, max(3, field))
    real(wp), intent(inout) :: carried(0:m%ld - 1, carried_rings), out(0:m%ld - 1)
    real(wp) :: south, north, east, west, crossing, arriving, flux, speed
    logical :: fades
    integer :: first, i, x

    x = merge(field, component, component == 0)
    fades = .not. m%periodic(along_lon)
    associate (v => f(:, :, :, along_colat), w => f(:, :, :, along_lon))
      do first = 1, m%nl, line
        !$omp simd
        do i = first, first + line - 1
          flux = colat_flux(m, c, component, v, i, j, k)
          call carry(flux, c%damping, f(i, j - 1, k, x), f(i, j, k, x), f(i, j + 1, k, x), south, north)
          speed = lon_speed(m, c, component, w, i, j, k)
          if (fades) speed = strength(i)*speed
          call carry(speed, c%damping, f(i - 1, j, k, x), f(i, j, k, x), f(i + 1, j, k, x), east, west)
          crossing = carried(i, southward) - north
          arriving = carried(i, own) + before%lon*(carried(i - 1, eastward + odd) + carried(i + 1, westward + odd))
          out(i) = before%scale*(arriving - crossing)
          carried(i, own) = crossing - c%lon*(east + west)
          carried(i, southward) = south
          carried(i, eastward + 1 - odd) = east
          carried(i, westward + 1 - odd) = west
        end do
      end do
    end associate
    ! Between faces there are no loops at either end, so these are zero.
    carried(0, eastward + 1 - odd) = carried(m%nl, eastward + 1 - odd)
    carried(m%nl + 1, westward + 1 - odd) = carried(1, westward + 1 - odd)
  end subroutine run_loops

  !> What a loop of flux adds to the transport through the next face, and takes from that through the face before.
  pure subroutine carry(flux, damping, before, here, after, onward, back)
    real(wp), intent(in) :: flux, damping, before, here, after
    real(wp), intent(out) :: onward, back
    real(wp) :: damped

    damped = abs(flux)*(damping*((after - here) - (here - before)))
    onward = flux*(here - before) - damped
    back = flux*(after - here) - damped
  end subroutine carry

  !> The rate at which a damping of 1 takes kinetic energy from x, one component of the velocity, in layer k.
  pure real(dp) function damped_energy(m, component, k, x, v, w) result(total)
    type(mesh_type), intent(in) :: m
    integer, value :: component, k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: x, v, w
    type(wide_stencil) :: stencil
    type(loop_weights) :: c
    real(wp) :: colat, lon
    integer :: i, j

    total = 0
    if (k > last_unknown(m, component, along_r)) return
    call make_wide_stencil(m, component, 1.0_dp, stencil)
    do j = 1, last_unknown(m, component, along_colat)
      c = weigh_loops(m, stencil, component, j, k)
      !$omp simd private(colat, lon) reduction(+:total)
      do i = 1, last_unknown(m, component, along_lon)
        colat = abs(colat_flux(m, c, component, v, i, j, k))*(x(i, j - 1, k) - 2*x(i, j, k) + x(i, j + 1, k))**2
        lon = abs(lon_speed(m, c, component, w, i, j, k))*(x(i - 1, j, k) - 2*x(i, j, k) + x(i + 1, j, k))**2
        total = total + (colat + c%lon*stencil%lon(i)*lon)
      end do
    end do
    total = total*m%ra(k)*m%dlon/4  ! any control volume, times its `scale`
  end function damped_energy

  !> Through the middle of a control volume, southward.
  pure real(wp) function colat_flux(m, c, component, v, i, j, k) result(flux)
    type(mesh_type), intent(in) :: m
    type(loop_weights), intent(in) :: c
    integer, value :: component, i, j, k
    real(wp), intent(in) :: v(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)

    if (component == along_r) then
      flux = c%north*(v(i, j - 1, k) + c%far*v(i, j - 1, k + 1)) + c%south*(v(i, j, k) + c%far*v(i, j, k + 1))
    else if (component == along_colat) then
      flux = c%north*v(i, j - 1, k) + c%middle*v(i, j, k) + c%south*v(i, j + 1, k)
    else if (component == along_lon) then
      flux = c%north*(v(i, j - 1, k) + v(i + 1, j - 1, k)) + c%south*(v(i, j, k) + v(i + 1, j, k))
    else
      flux = c%north*v(i, j - 1, k) + c%south*v(i, j, k)
    end if
  end function colat_flux

  !> And eastward, over c%lon.
  pure real(wp) function lon_speed(m, c, component, w, i, j, k) result(flux)
    type(mesh_type), intent(in) :: m
    type(loop_weights), intent(in) :: c
    integer, value :: component, i, j, k
    real(wp), intent(in) :: w(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)

    flux = w(i - 1, j, k) + w(i, j, k)
    if (component == along_r) flux = flux + c%far*(w(i - 1, j, k + 1) + w(i, j, k + 1))
    if (component == along_colat) flux = flux + c%far*(w(i - 1, j + 1, k) + w(i, j + 1, k))
    if (component == along_lon) flux = flux + (w(i, j, k) + w(i + 1, j, k))
  end function lon_speed
end module sph_wide_advection
