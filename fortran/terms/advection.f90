!> The advective tendency, -u.grad, of each field at its point (i, j, k), from weights that are the same all round a ring.
!>
!> Each field has its own control volume. Across each of its faces goes the mean of two volume fluxes times
!> the mean of two values; as the fluxes sum to zero, only the neighbour's half of that mean remains.
!> Curvature terms are formed at cell centres and shared between faces, so they do no work.
module sph_advection
  use sph_cell_faces, only: cell_faces, faces_of
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  implicit none
  private
  public :: advection_weights, weigh_advection, advection, off_axis

  !> The areas that carry the fluxes, over the control volume. That is made of a near and a far half of a cell.
  type, extends(cell_faces) :: advection_weights
    real(wp) :: own = 0               ! the face on which a component itself lies
    real(wp) :: far = 0, far_lon = 0  ! the far half's areas over the near one's; the same for its faces in longitude
    real(wp) :: curvature = 0
    real(wp) :: turning(2) = 0        ! u_colat: the pull of u_lon^2 in each half; u_lon: the cotangent of the colatitude
  end type advection_weights

contains

  pure type(advection_weights) function weigh_advection(m, field, j, k) result(c)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field, j, k

    select case (field)
    case (along_r)
      c%cell_faces = faces_of(m, m%per_rf(k)**2*m%per_drc(k)*m%per_dcos(j)/4, j, k)
      c%own = c%up
      c%up = c%own*real((m%rf(k + 1)*m%per_rf(k))**2, wp)
      c%far = real(m%ra(k + 1)*m%per_ra(k), wp)
      c%curvature = real(m%per_rf(k)**2*m%per_drc(k)*m%ra(k)/8, wp)
    case (along_colat)
      associate (scale => m%per_rc(k)*m%per_sf(j)*m%per_dthc(j)/4)
        c%cell_faces = faces_of(m, scale*m%per_ra(k), j, k)
        c%own = c%south
        c%south = real(scale*m%sf(j + 1), wp)
        c%far = real(m%dcos(j + 1)*m%per_dcos(j), wp)
        c%far_lon = real(m%dth(j + 1)*m%per_dth(j), wp)
        c%curvature = real(scale*m%dcos(j)/2, wp)
        c%turning = real(scale*m%dsin(j:j + 1)/2, wp)
      end associate
    case (along_lon)
      associate (scale => m%per_rc(k)*m%per_sc(j)*m%per_dth(j)/4)
        c%cell_faces = faces_of(m, scale*m%per_ra(k), j, k)
        c%curvature = real(scale*m%dcos(j)/2, wp)
        c%turning = real(m%cc(j)*m%per_sc(j), wp)
      end associate
    case default
      c%cell_faces = faces_of(m, m%per_rv(k)*m%per_dcos(j)/2, j, k)
    end select
  end function weigh_advection

  !> Of `field`, whose values are f.
  pure real(wp) function advection(m, c, field, u, v, w, f, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(advection_weights), intent(in) :: c
    integer, value :: field, i, j, k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w, f

    if (field == along_r) then
      tendency = advection_r(m, c, u, v, w, i, j, k)
    else if (field == along_colat) then
      tendency = advection_colat(m, c, u, v, w, i, j, k)
    else if (field == along_lon) then
      tendency = advection_lon(m, c, u, v, w, i, j, k)
    else
      tendency = advection_scalar(m, c, u, v, w, f, i, j, k)
    end if
  end function advection

  pure real(wp) function advection_r(m, c, u, v, w, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(advection_weights), intent(in) :: c
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, value :: i, j, k
    real(wp) :: here, radial, colat, lon, curvature

    here = c%own*u(i, j, k)
    radial = (here + c%up*u(i, j, k + 1))*u(i, j, k + 1) - (here + c%down*u(i, j, k - 1))*u(i, j, k - 1)
    colat = c%south*u(i, j + 1, k)*(v(i, j, k) + c%far*v(i, j, k + 1)) &
            - c%north*u(i, j - 1, k)*(v(i, j - 1, k) + c%far*v(i, j - 1, k + 1))
    lon = (w(i, j, k) + c%far*w(i, j, k + 1))*u(i + 1, j, k) - (w(i - 1, j, k) + c%far*w(i - 1, j, k + 1))*u(i - 1, j, k)
    curvature = ((v(i, j - 1, k) + v(i, j, k))**2 + (w(i - 1, j, k) + w(i, j, k))**2) &
                + c%far*((v(i, j - 1, k + 1) + v(i, j, k + 1))**2 + (w(i - 1, j, k + 1) + w(i, j, k + 1))**2)
    tendency = (c%curvature*curvature - radial) - (colat + c%lon*lon)
  end function advection_r

  pure real(wp) function advection_colat(m, c, u, v, w, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(advection_weights), intent(in) :: c
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, value :: i, j, k
    real(wp) :: here, radial, colat, lon, bending, turning

    here = c%own*v(i, j, k)
    radial = c%up*v(i, j, k + 1)*(u(i, j, k) + c%far*u(i, j + 1, k)) &
             - c%down*v(i, j, k - 1)*(u(i, j, k - 1) + c%far*u(i, j + 1, k - 1))
    colat = (here + c%south*v(i, j + 1, k))*v(i, j + 1, k) - (here + c%north*v(i, j - 1, k))*v(i, j - 1, k)
    lon = (w(i, j, k) + c%far_lon*w(i, j + 1, k))*v(i + 1, j, k) - (w(i - 1, j, k) + c%far_lon*w(i - 1, j + 1, k))*v(i - 1, j, k)
    turning = c%turning(1)*(w(i - 1, j, k) + w(i, j, k))**2 + c%turning(2)*(w(i - 1, j + 1, k) + w(i, j + 1, k))**2
    bending = (u(i, j, k - 1) + u(i, j, k))*(v(i, j - 1, k) + v(i, j, k)) &
              + c%far*(u(i, j + 1, k - 1) + u(i, j + 1, k))*(v(i, j, k) + v(i, j + 1, k))
    tendency = (turning - c%curvature*bending - radial) - (colat + c%lon*lon)
  end function advection_colat

  pure real(wp) function advection_lon(m, c, u, v, w, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(advection_weights), intent(in) :: c
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    integer, value :: i, j, k
    real(wp) :: west, east, radial, colat, lon, curvature

    west = w(i - 1, j, k) + w(i, j, k)
    east = w(i, j, k) + w(i + 1, j, k)
    radial = c%down*w(i, j, k - 1)*(u(i, j, k - 1) + u(i + 1, j, k - 1)) - c%up*w(i, j, k + 1)*(u(i, j, k) + u(i + 1, j, k))
    colat = c%south*w(i, j + 1, k)*(v(i, j, k) + v(i + 1, j, k)) - c%north*w(i, j - 1, k)*(v(i, j - 1, k) + v(i + 1, j - 1, k))
    lon = east*w(i + 1, j, k) - west*w(i - 1, j, k)
    curvature = west*off_axis(m, c%turning(1), u, v, i, j, k) + east*off_axis(m, c%turning(1), u, v, i + 1, j, k)
    tendency = (radial - c%curvature*curvature) - (colat + c%lon*lon)
  end function advection_lon

  !> The speed away from the axis at the centre of a cell, times 2/sin(colat).
  pure real(wp) function off_axis(m, cotangent, u, v, i, j, k)
    type(mesh_type), intent(in) :: m
    real(wp), value :: cotangent
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v
    integer, value :: i, j, k

    off_axis = (u(i, j, k - 1) + u(i, j, k)) + cotangent*(v(i, j - 1, k) + v(i, j, k))
  end function off_axis

  !> Written in differences of the scalar f, so that a uniform one stays uniform.
  pure real(wp) function advection_scalar(m, c, u, v, w, f, i, j, k) result(tendency)
    type(mesh_type), intent(in) :: m
    type(advection_weights), intent(in) :: c
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w, f
    integer, value :: i, j, k
    real(wp) :: here, radial, colat, lon

    here = f(i, j, k)
    radial = c%down*u(i, j, k - 1)*(f(i, j, k - 1) - here) - c%up*u(i, j, k)*(f(i, j, k + 1) - here)
    colat = c%north*v(i, j - 1, k)*(f(i, j - 1, k) - here) - c%south*v(i, j, k)*(f(i, j + 1, k) - here)
    lon = w(i - 1, j, k)*(f(i - 1, j, k) - here) - w(i, j, k)*(f(i + 1, j, k) - here)
    tendency = radial + (colat + c%lon*lon)
  end function advection_scalar
end module sph_advection
