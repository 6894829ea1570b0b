!> The metrics of the staggered mesh.
!>
!> Arrays run (lon, colat, r), indexed (i, j, k). Cells are 1..n and faces 0..n, face i lying between
!> cells i and i + 1; cells 0 and n + 1 are ghosts. Areas and volumes are exact, and given per radian
!> of longitude.
module sph_mesh
  use sph_cache, only: line
  use sph_kinds, only: dp, pi
  implicit none
  private
  public :: mesh_type, make_mesh, padded_length, cell_width, has_face, holds_end, last_unknown
  public :: along_r, along_colat, along_lon, bounded_end, periodic_end, singular_end

  !> The directions. Fields 1 to 3 are the velocity components along them.
  integer, parameter :: along_r = 1, along_colat = 2, along_lon = 3
  !> What lies at an end of a direction: a face, a periodic seam, or the centre or a pole.
  integer, parameter :: bounded_end = 0, periodic_end = 1, singular_end = 2

  type :: mesh_type
    integer :: nr, nc, nl
    integer :: ld           ! the padded length of a ring: whole cache lines of cells, and one more for the ghosts
    integer :: first, last  ! the layers that this process holds
    integer :: ends(2, 3)
    logical :: periodic(3), whole_turn
    logical :: symmetric    ! about the equator
    real(dp), allocatable :: rf(:), rc(:)     ! radius of faces and of centres
    real(dp), allocatable :: dr(:), drc(:)    ! width of a cell; distance between centres, on faces
    real(dp), allocatable :: ra(:), rv(:)     ! the integrals of r and r^2 across a cell
    real(dp), allocatable :: sf(:), cf(:)     ! sine and cosine of the colatitude of faces
    real(dp), allocatable :: sc(:), cc(:)     ! and of centres
    real(dp), allocatable :: dth(:), dthc(:)  ! as dr and drc, in colatitude
    real(dp), allocatable :: dcos(:), dsin(:) ! the integrals of the sine and the cosine across a cell
    real(dp), allocatable, dimension(:) :: per_rf, per_rc, per_drc, per_ra, per_rv  ! reciprocals; zero for zero
    real(dp), allocatable, dimension(:) :: per_sf, per_sc, per_dth, per_dthc, per_dcos
    real(dp) :: dlon, per_dlon
    real(dp), allocatable :: cos_lc(:), sin_lc(:), cos_lf(:), sin_lf(:)  ! of the longitude of centres and faces
  end type mesh_type

contains

  pure subroutine make_mesh(r, colat, lon, nl, ends, first, last, mesh)
    real(dp), intent(in) :: r(0:), colat(0:), lon(2)
    integer, intent(in) :: nl, ends(2, 3), first, last
    type(mesh_type), intent(out) :: mesh
    integer :: i

    mesh%nr = ubound(r, 1)
    mesh%nc = ubound(colat, 1)
    mesh%nl = nl
    mesh%ld = padded_length(nl)
    mesh%first = first
    mesh%last = last
    mesh%ends = ends
    mesh%periodic = ends(1, :) == periodic_end
    mesh%whole_turn = abs(lon(2) - lon(1) - 2*pi) < 1e-12_dp
    mesh%symmetric = all(abs(colat + colat(mesh%nc:0:-1) - pi) < 4e-15_dp)
    call measure_radius(r, mesh)
    call measure_colatitude(colat, mesh)
    mesh%dlon = (lon(2) - lon(1))/nl
    mesh%per_dlon = 1/mesh%dlon
    allocate (mesh%cos_lc(0:nl + 1), mesh%sin_lc(0:nl + 1), mesh%cos_lf(0:nl + 1), mesh%sin_lf(0:nl + 1))
    do i = 0, nl + 1
      mesh%cos_lc(i) = cos(lon(1) + (i - 0.5_dp)*mesh%dlon)
      mesh%sin_lc(i) = sin(lon(1) + (i - 0.5_dp)*mesh%dlon)
      mesh%cos_lf(i) = cos(lon(1) + i*mesh%dlon)
      mesh%sin_lf(i) = sin(lon(1) + i*mesh%dlon)
    end do
  end subroutine make_mesh

  !> Of a ring of nl cells.
  pure integer function padded_length(nl)
    integer, intent(in) :: nl

    padded_length = line*((nl + line - 1)/line + 1)
  end function padded_length

  !> Centres, widths and distances between centres. A ghost is its neighbour's mirror image, or wraps.
  pure subroutine measure_line(faces, periodic, centre, width, gap)
    real(dp), intent(in) :: faces(0:)
    logical, intent(in) :: periodic
    real(dp), allocatable, intent(out) :: centre(:), width(:), gap(:)
    integer :: n

    n = ubound(faces, 1)
    allocate (centre(0:n + 1), width(0:n + 1), gap(0:n))
    centre(1:n) = (faces(0:n - 1) + faces(1:n))/2
    width(1:n) = faces(1:n) - faces(0:n - 1)
    width(0) = width(merge(n, 1, periodic))
    width(n + 1) = width(merge(1, n, periodic))
    centre(0) = merge(centre(n), centre(1) - width(1), periodic)
    centre(n + 1) = merge(centre(1), centre(n) + width(n), periodic)
    gap(:) = (width(0:n) + width(1:n + 1))/2
  end subroutine measure_line

  pure subroutine measure_radius(r, mesh)
    real(dp), intent(in) :: r(0:)
    type(mesh_type), intent(inout) :: mesh

    call measure_line(r, .false., mesh%rc, mesh%dr, mesh%drc)
    allocate (mesh%rf(0:mesh%nr), mesh%ra(0:mesh%nr + 1), mesh%rv(0:mesh%nr + 1))
    mesh%rf(:) = r
    mesh%ra(:) = mesh%rc*mesh%dr
    mesh%rv(:) = (mesh%rc**2 + mesh%dr**2/12)*mesh%dr
    call invert(mesh%rf, mesh%per_rf)
    call invert(mesh%rc, mesh%per_rc)
    call invert(mesh%drc, mesh%per_drc)
    call invert(mesh%ra, mesh%per_ra)
    call invert(mesh%rv, mesh%per_rv)
  end subroutine measure_radius

  pure subroutine measure_colatitude(colat, mesh)
    real(dp), intent(in) :: colat(0:)
    type(mesh_type), intent(inout) :: mesh
    real(dp), allocatable :: centre(:)
    integer :: n

    n = mesh%nc
    call measure_line(colat, mesh%periodic(along_colat), centre, mesh%dth, mesh%dthc)
    allocate (mesh%sf(0:n + 1), mesh%cf(0:n), mesh%sc(0:n + 1), mesh%cc(0:n + 1), mesh%dcos(0:n + 1), mesh%dsin(0:n + 1))
    mesh%sf(0:n) = sin(colat)
    mesh%cf(:) = cos(colat)
    if (mesh%ends(2, along_colat) == singular_end) mesh%sf(n) = 0
    if (mesh%periodic(along_colat)) mesh%sf(n) = mesh%sf(0)
    mesh%sf(n + 1) = mesh%sf(1)  ! read across a periodic seam only
    mesh%sc(:) = sin(centre)
    mesh%cc(:) = cos(centre)
    mesh%dcos(:) = 2*mesh%sc*sin(mesh%dth/2)
    mesh%dsin(:) = 2*mesh%cc*sin(mesh%dth/2)
    call invert(mesh%sf, mesh%per_sf)
    call invert(mesh%sc, mesh%per_sc)
    call invert(mesh%dth, mesh%per_dth)
    call invert(mesh%dthc, mesh%per_dthc)
    call invert(mesh%dcos, mesh%per_dcos)
  end subroutine measure_colatitude

  pure subroutine invert(values, reciprocals)
    real(dp), intent(in) :: values(0:)
    real(dp), allocatable, intent(out) :: reciprocals(:)

    allocate (reciprocals(0:ubound(values, 1)), source=0.0_dp)
    where (abs(values) > 0) reciprocals = 1/values
  end subroutine invert

  !> The length of cell (j, k) along a direction.
  pure real(dp) function cell_width(mesh, direction, j, k) result(width)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: direction, j, k

    select case (direction)
    case (along_r)
      width = mesh%dr(k)
    case (along_colat)
      width = mesh%rc(k)*mesh%dth(j)
    case default
      width = mesh%rc(k)*mesh%sc(j)*mesh%dlon
    end select
  end function cell_width

  !> Whether this process holds a part of that end of the domain.
  pure logical function holds_end(mesh, side, direction)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: side, direction

    holds_end = direction /= along_r .or. merge(mesh%first == 1, mesh%last == mesh%nr, side == 1)
  end function holds_end

  !> Whether that end is a face, and this process holds a part of it.
  pure logical function has_face(mesh, side, direction)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: side, direction

    has_face = mesh%ends(side, direction) == bounded_end .and. holds_end(mesh, side, direction)
  end function has_face

  !> The last index along a direction at which a field obeys its own equation. The first is always 1.
  pure integer function last_unknown(mesh, field, direction) result(last)
    type(mesh_type), intent(in) :: mesh
    integer, intent(in) :: field, direction

    last = merge(mesh%nr, merge(mesh%nc, mesh%nl, direction == along_colat), direction == along_r)
    if (field == direction .and. .not. mesh%periodic(direction)) last = last - 1
  end function last_unknown
end module sph_mesh
