!> The metrics of Stokes flow. They measure along chords, not arcs: then a rigid rotation has no strain at all, and a viscosity
!> that depends on the radius alone leaves the harmonics uncoupled. python/sphcore/_solver/stokes/chords.py works them out.
module sph_chords
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type, singular_end
  implicit none
  private
  public :: chord_metrics, face_scales, make_chords, close_cells, close_faces

  !> The volume flux through a face, times its scale in radius and that of its row, is a velocity.
  type :: face_scales
    real(wp), allocatable :: layer(:, :), row(:, :)  ! (k, direction) and (j, direction); zero on a pole or a side wall
  end type face_scales

  type :: chord_metrics
    integer :: nr, nc, nl, ld
    logical :: periodic, ball, poles(2)
    real(wp) :: step                                                 ! in longitude
    real(wp), allocatable, dimension(:) :: height, radius, area      ! of a cell row; the radius is from the axis
    real(wp), allocatable, dimension(:) :: gap, sine, corner         ! the same of a face row
    real(wp), allocatable, dimension(:) :: per_gap, per_corner       ! zero on a pole or a side wall
    real(wp), allocatable, dimension(:) :: across, along             ! the flux for a unit difference between rows, and in a row
    real(wp), allocatable, dimension(:) :: rho, dr                   ! of layers; layers 0 and nr + 1 lie on the walls
    real(wp), allocatable, dimension(:) :: d, shear                  ! between layers; `shear` is zero where the fluid slips
    type(face_scales) :: chord, true
  end type chord_metrics

contains

  !> The columns of `rows` are height, radius, area, gap, sine and corner. A wall is `held` unless it is stress-free.
  pure subroutine make_chords(m, step, rows, held, c)
    type(mesh_type), intent(in) :: m
    real(dp), intent(in) :: step, rows(0:m%nc + 1, 6)
    logical, intent(in) :: held(2)
    type(chord_metrics), intent(out) :: c

    c%nr = m%nr
    c%nc = m%nc
    c%nl = m%nl
    c%ld = m%ld
    c%periodic = m%periodic(along_lon)
    c%ball = m%ends(1, along_r) == singular_end
    c%poles = m%ends(:, along_colat) == singular_end
    c%step = real(step, wp)
    associate (nr => m%nr, nc => m%nc)
      allocate (c%height(0:nc + 1), c%radius(0:nc + 1), c%area(0:nc + 1), c%gap(0:nc + 1), c%sine(0:nc + 1), c%corner(0:nc + 1), &
                c%per_gap(0:nc), c%per_corner(0:nc), c%across(0:nc), c%along(nc), c%rho(0:nr + 1), c%dr(nr), c%d(0:nr), &
                c%shear(0:nr), c%chord%layer(0:nr, 3), c%chord%row(nc, 3), source=0.0_wp)
      c%height(:) = real(rows(:, 1), wp)
      c%radius(:) = real(rows(:, 2), wp)
      c%area(:) = real(rows(:, 3), wp)
      c%gap(:) = real(rows(:, 4), wp)
      c%sine(:) = real(rows(:, 5), wp)
      c%corner(:) = real(rows(:, 6), wp)
      c%per_gap(1:nc - 1) = 1/c%gap(1:nc - 1)
      c%per_corner(1:nc - 1) = 1/c%corner(1:nc - 1)
      c%across(:) = c%sine(:nc)*c%step*c%per_gap
      c%along(:) = c%height(1:nc)/(c%radius(1:nc)*c%step)
      c%rho(:) = real([m%rf(0), m%rc(1:nr), m%rf(nr)], wp)
      c%dr(:) = real(m%dr(1:nr), wp)
      c%d(:) = c%rho(1:) - c%rho(:nr)
      c%shear(:) = c%d
      c%shear([0, nr]) = merge(c%d([0, nr]), 0.0_wp, held)
      c%chord%layer(:, along_r) = real(m%per_rf(:nr)**2, wp)
      c%chord%layer(1:, along_colat) = real(m%per_ra(1:nr), wp)
      c%chord%layer(1:, along_lon) = real(m%per_ra(1:nr), wp)
      c%true = c%chord
      c%chord%row(:, along_r) = 1/(c%area(1:nc)*c%step)
      c%chord%row(:nc - 1, along_colat) = 1/(c%sine(1:nc - 1)*c%step)
      c%chord%row(:, along_lon) = 1/c%height(1:nc)
      c%true%row(:, along_r) = real(m%per_dcos(1:nc)*m%per_dlon, wp)
      c%true%row(:nc - 1, along_colat) = real(m%per_sf(1:nc - 1)*m%per_dlon, wp)
      c%true%row(:, along_lon) = real(m%per_dth(1:nc), wp)
    end associate
  end subroutine make_chords

  !> Fills the ghosts of values that lie at the centres in longitude. A stress-free side wall is a mirror.
  pure subroutine close_cells(c, x)
    type(chord_metrics), intent(in) :: c
    real(wp), intent(inout) :: x(0:c%ld - 1, 0:c%nc + 1)
    integer :: j, west, east

    west = merge(c%nl, 1, c%periodic)
    east = merge(1, c%nl, c%periodic)
    do j = 1, c%nc
      x(0, j) = x(west, j)
      x(c%nl + 1, j) = x(east, j)
    end do
  end subroutine close_cells

  !> The same for values on the faces in longitude, which vanish on a side wall.
  pure subroutine close_faces(c, x)
    type(chord_metrics), intent(in) :: c
    real(wp), intent(inout) :: x(0:c%ld - 1, 0:c%nc + 1)
    integer :: j

    if (.not. c%periodic) x(c%nl, :) = 0
    do j = 0, c%nc
      x(0, j) = x(c%nl, j)
    end do
  end subroutine close_faces
end module sph_chords
