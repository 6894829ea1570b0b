!> The metrics of the magnetic kernels, in the working precision.
!>
!> They are those of sph_mesh, but for the ends. The distance between centres is half a cell on a wall or a pole, and nothing
!> lies beyond a pole. Layers 0 and nr + 1 stand for the walls themselves. A reciprocal of zero is zero.
module sph_magnetic_metrics
  use sph_kinds, only: dp, wp
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: magnetic_metrics, make_metrics, central_spacing, least_angle, radial_gaps, per
  public :: centre, insulator, pseudo_vacuum, conductor, moving_conductor

  !> What lies at an end of the radius.
  integer, parameter :: centre = 0, insulator = 1, pseudo_vacuum = 2, conductor = 3, moving_conductor = 4

  type :: magnetic_metrics
    integer :: nr, nc, nl, ld
    integer :: walls(2)
    real(wp) :: per_dlon
    real(wp), allocatable, dimension(:) :: rf, rc, per_rf, per_rc, per_dr, per_drc
    real(wp), allocatable :: below(:), above(:)  ! the weights of two layers in rf times the velocity on the face between them
    real(wp), allocatable :: carries(:)          ! 1 on a radial face along which a current may flow, or else 0
    real(wp), allocatable, dimension(:) :: sf, sc, dth, dthc, dcos, per_sf, per_sc, per_dth, per_dthc, per_dcos
    real(wp), allocatable :: per_dcosc(:)        ! dcosc is the fall of the cosine from one centre to the next, or to the pole
  end type magnetic_metrics

contains

  pure subroutine make_metrics(m, walls, g)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: walls(2)
    type(magnetic_metrics), intent(out) :: g

    g%nr = m%nr
    g%nc = m%nc
    g%nl = m%nl
    g%ld = m%ld
    g%walls = walls
    g%per_dlon = real(1/m%dlon, wp)
    call measure_radius(m, g)
    call measure_colatitude(m, g)
  end subroutine make_metrics

  pure subroutine measure_radius(m, g)
    type(mesh_type), intent(in) :: m
    type(magnetic_metrics), intent(inout) :: g
    real(dp) :: rc(0:m%nr + 1), moment(0:m%nr + 1)
    integer :: side, k

    rc = [m%rf(0), m%rc(1:m%nr), m%rf(m%nr)]
    moment = [0.0_dp, m%rc(1:m%nr)*m%dr(1:m%nr), 0.0_dp]
    call store(m%rf, g%rf)
    call store(rc, g%rc)
    call store([per(m%rf), 0.0_dp], g%per_rf)
    call store(per(rc), g%per_rc)
    call store(1/m%dr, g%per_dr)
    call store(1/radial_gaps(m), g%per_drc)
    call store(moment(:m%nr)/(2*radial_gaps(m)), g%below)
    call store(moment(1:)/(2*radial_gaps(m)), g%above)
    allocate (g%carries(0:m%nr), source=1.0_wp)
    do side = 1, 2
      if (g%walls(side) == insulator .or. g%walls(side) == pseudo_vacuum) cycle
      k = merge(0, m%nr, side == 1)
      g%carries(k) = 0
      ! A conductor drags the field with its own velocity, which is the mean of the ghost and the fluid.
      g%below(k) = merge(g%rf(k)/2, 0.0_wp, g%walls(side) == moving_conductor)
      g%above(k) = g%below(k)
    end do
  end subroutine measure_radius

  pure subroutine measure_colatitude(m, g)
    type(mesh_type), intent(in) :: m
    type(magnetic_metrics), intent(inout) :: g
    real(dp) :: sc(0:m%nc + 1), dth(0:m%nc + 1), cosine(0:m%nc + 1), dthc(0:m%nc)

    sc = [0.0_dp, m%sc(1:m%nc), 0.0_dp]
    dth = [0.0_dp, m%dth(1:m%nc), 0.0_dp]
    cosine = [1.0_dp, m%cc(1:m%nc), -1.0_dp]
    dthc = (dth(:m%nc) + dth(1:))/2
    call store(m%sf(0:m%nc), g%sf)
    call store(sc, g%sc)
    call store(dth, g%dth)
    call store(dthc, g%dthc)
    call store(m%dcos, g%dcos)
    call store(per(m%sf(0:m%nc)), g%per_sf)
    call store(per(sc), g%per_sc)
    call store(per(dth), g%per_dth)
    call store(1/dthc, g%per_dthc)
    call store(per(m%dcos), g%per_dcos)
    call store(1/(cosine(:m%nc) - cosine(1:)), g%per_dcosc)
  end subroutine measure_colatitude

  !> Counted from 0.
  pure subroutine store(values, stored)
    real(dp), intent(in) :: values(:)
    real(wp), allocatable, intent(out) :: stored(:)

    allocate (stored(0:size(values) - 1))
    stored(:) = real(values, wp)
  end subroutine store

  elemental real(dp) function per(x)
    real(dp), intent(in) :: x

    per = 0
    if (abs(x) > 0) per = 1/x
  end function per

  !> The distance between centres, on each radial face.
  pure function radial_gaps(m) result(gaps)
    type(mesh_type), intent(in) :: m
    real(dp) :: gaps(0:m%nr)

    gaps(0) = m%dr(1)/2
    gaps(1:m%nr - 1) = m%drc(1:m%nr - 1)
    gaps(m%nr) = m%dr(m%nr)/2
  end function radial_gaps

  pure real(dp) function least_angle(m)
    type(mesh_type), intent(in) :: m

    least_angle = minval(m%dth(1:m%nc))
  end function least_angle

  !> Near the centre of a ball, the step follows this spacing in all directions, where the radial one is `dr`. Zero in a shell.
  pure real(dp) function central_spacing(m, dr)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: dr
    real(dp), parameter :: widest = 0.4_dp  ! of the angular spacing at the outer wall, or resolved waves would be slowed

    central_spacing = merge(0.0_dp, min(dr, widest*m%rf(m%nr)*least_angle(m)), m%rf(0) > 0)
  end function central_spacing
end module sph_magnetic_metrics
