!> The Laplacian, direction by direction, on the points of each field:
!>     radial_line + surface_scale(k) (colat_line + ring_scale(j) times the second difference in longitude).
!> For velocity components it includes the curvature terms that have no derivative.
module sph_laplacian
  use sph_kinds, only: dp, pi
  use sph_line_operator, only: line_operator, make_line
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown, mesh_type
  implicit none
  private
  public :: radial_line, colat_line, order_line, surface_scale, ring_scale, squared_wavenumber, centred

  !> Stands for any field at cell centres, where a routine asks which field is meant.
  integer, parameter :: centred = 4

contains

  pure subroutine radial_line(mesh, field, slope, line)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: field
    real(dp), intent(in) :: slope(2)
    type(line_operator), intent(out) :: line

    associate (n => mesh%nr, rf => mesh%rf, rc => mesh%rc)
      select case (field)
      case (along_r)
        call make_line(rc(1:n)**2/mesh%dr(1:n), rf(1:n - 1)**2*mesh%drc(1:n - 1), slope, .false., line, 2/rf(1:n - 1)**2)
      case (along_colat, along_lon)
        call make_line(rf**2/mesh%drc, rc(1:n)*mesh%ra(1:n), slope, .false., line)
      case default
        call make_line(rf**2/mesh%drc, mesh%rv(1:n), slope, .false., line)
      end select
    end associate
  end subroutine radial_line

  pure subroutine colat_line(mesh, field, slope, line)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: field
    real(dp), intent(in) :: slope(2)
    type(line_operator), intent(out) :: line
    integer :: n

    n = last_unknown(mesh, field, along_colat)
    associate (sf => mesh%sf, sc => mesh%sc, cyclic => mesh%periodic(along_colat))
      select case (field)
      case (along_colat)
        call make_line(sc(1:n + 1)/mesh%dth(1:n + 1), sf(1:n)*mesh%dthc(1:n), slope, cyclic, line, 1/sf(1:n)**2)
      case (along_lon)
        call make_line(sf(0:n)/mesh%dthc, sc(1:n)*mesh%dth(1:n), slope, cyclic, line, 1/sc(1:n)**2)
      case default
        call make_line(sf(0:n)/mesh%dthc, mesh%dcos(1:n), slope, cyclic, line)
      end select
    end associate
  end subroutine colat_line

  !> The Laplacian on the unit sphere for one longitudinal mode of a centred field.
  pure subroutine order_line(mesh, slope, wavenumber2, line)
    type(mesh_type), intent(in) :: mesh
    real(dp), intent(in) :: slope(2), wavenumber2
    type(line_operator), intent(out) :: line
    integer :: j

    call colat_line(mesh, centred, slope, line)
    do j = 1, line%n
      line%diagonal(j) = line%diagonal(j) - wavenumber2*mesh%dlon**2*ring_scale(mesh, centred, j)
    end do
  end subroutine order_line

  !> 1/r^2
  pure real(dp) function surface_scale(mesh, field, k) result(scale)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: field, k

    select case (field)
    case (along_r)
      scale = 1/mesh%rf(k)**2
    case (along_colat, along_lon)
      scale = 1/mesh%rc(k)**2
    case default
      scale = mesh%dr(k)/mesh%rv(k)
    end select
  end function surface_scale

  !> 1/(sin(colat) dlon)^2
  pure real(dp) function ring_scale(mesh, field, j) result(scale)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: field, j

    select case (field)
    case (along_colat)
      scale = 1/(mesh%sf(j)*mesh%dlon)**2
    case (along_lon)
      scale = 1/(mesh%sc(j)*mesh%dlon)**2
    case default
      scale = mesh%dth(j)/(mesh%dcos(j)*mesh%sc(j)*mesh%dlon**2)
    end select
  end function ring_scale

  !> What the second difference in periodic longitude makes of Fourier order m.
  pure real(dp) function squared_wavenumber(mesh, m)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: m

    squared_wavenumber = (2*sin(pi*m/mesh%nl)/mesh%dlon)**2
  end function squared_wavenumber
end module sph_laplacian
