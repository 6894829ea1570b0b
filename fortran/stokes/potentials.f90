!> The flow as the curl of two potentials, and the transpose of that curl. Such a flow has no divergence, and the transpose
!> turns a gradient into zero, so the pressure drops out. The poloidal potential lies on radial faces and the toroidal one on
!> radial edges. Inputs need their ghosts in longitude; outputs get none.
module sph_potentials
  use sph_chords, only: chord_metrics, face_scales
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_lon, along_r
  implicit none
  private
  public :: radial_flow, lateral_flow, lateral_transpose, radial_transpose

contains

  !> Minus the Laplacian of x on the unit sphere, times the area of the cell.
  pure real(wp) function spreading(north, south, along, x, x_north, x_south, x_west, x_east)
    real(wp), value :: north, south, along, x, x_north, x_south, x_west, x_east

    spreading = north*(x - x_north) + south*(x - x_south) + along*((x - x_west) + (x - x_east))
  end function spreading

  !> On face k. `through` is a flux for each unit of area on the unit sphere, which no potential can carry.
  pure subroutine radial_flow(c, scales, k, through, poloidal, u)
    type(chord_metrics), intent(in) :: c
    type(face_scales), intent(in) :: scales
    integer, value :: k
    real(wp), value :: through
    real(wp), intent(in) :: poloidal(0:c%ld - 1, 0:c%nc + 1)
    real(wp), intent(inout) :: u(0:c%ld - 1, 0:c%nc + 1)
    real(wp) :: scale, north, south, along, uniform
    integer :: i, j

    do j = 1, c%nc
      scale = scales%layer(k, along_r)*scales%row(j, along_r)
      north = scale*c%across(j - 1)
      south = scale*c%across(j)
      along = scale*c%along(j)
      uniform = scale*through*c%area(j)*c%step
      !$omp simd
      do i = 1, c%nl
        u(i, j) = uniform + spreading(north, south, along, poloidal(i, j), poloidal(i, j - 1), poloidal(i, j + 1), &
                                      poloidal(i - 1, j), poloidal(i + 1, j))
      end do
    end do
  end subroutine radial_flow

  !> In layer k, from the poloidal potential `below` and `above` it.
  pure subroutine lateral_flow(c, scales, k, below, above, toroidal, v, w)
    type(chord_metrics), intent(in) :: c
    type(face_scales), intent(in) :: scales
    integer, value :: k
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: below, above, toroidal
    real(wp), intent(inout), dimension(0:c%ld - 1, 0:c%nc + 1) :: v, w
    real(wp) :: scale_v, scale_w, across, along, rise
    integer :: i, j

    do j = 1, c%nc
      scale_v = scales%layer(k, along_colat)*scales%row(j, along_colat)
      scale_w = scales%layer(k, along_lon)*scales%row(j, along_lon)
      across = c%across(j)
      along = c%along(j)
      !$omp simd private(rise)
      do i = 1, c%nl
        rise = above(i, j) - below(i, j)
        v(i, j) = scale_v*(across*((above(i, j + 1) - below(i, j + 1)) - rise) + (toroidal(i, j) - toroidal(i - 1, j)))
        w(i, j) = scale_w*(along*((above(i + 1, j) - below(i + 1, j)) - rise) + (toroidal(i, j - 1) - toroidal(i, j)))
      end do
    end do
  end subroutine lateral_flow

  !> What the lateral loads of a layer give to its toroidal potential. The poloidal potential above it gains their `inflow`,
  !> and that below it loses as much. On a pole only the ring's mean counts.
  pure subroutine lateral_transpose(c, load_v, load_w, toroidal, inflow)
    type(chord_metrics), intent(in) :: c
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: load_v, load_w
    real(wp), intent(inout), dimension(0:c%ld - 1, 0:c%nc + 1) :: toroidal, inflow
    real(wp) :: north, south, along
    integer :: i, j

    toroidal(1:c%nl, 0) = load_w(1:c%nl, 1)
    do j = 1, c%nc
      north = c%across(j - 1)
      south = c%across(j)
      along = c%along(j)
      !$omp simd
      do i = 1, c%nl
        toroidal(i, j) = (load_w(i, j + 1) - load_w(i, j)) + (load_v(i, j) - load_v(i + 1, j))
        inflow(i, j) = north*load_v(i, j - 1) - south*load_v(i, j) + along*(load_w(i - 1, j) - load_w(i, j))
      end do
    end do
  end subroutine lateral_transpose

  !> What the poloidal potential of a face gets from its own load, and from the inflows of the layers beside it.
  pure subroutine radial_transpose(c, load_u, below, above, poloidal)
    type(chord_metrics), intent(in) :: c
    real(wp), intent(in), dimension(0:c%ld - 1, 0:c%nc + 1) :: load_u, below, above
    real(wp), intent(inout) :: poloidal(0:c%ld - 1, 0:c%nc + 1)
    real(wp) :: north, south, along
    integer :: i, j

    do j = 1, c%nc
      north = c%across(j - 1)
      south = c%across(j)
      along = c%along(j)
      !$omp simd
      do i = 1, c%nl
        poloidal(i, j) = (below(i, j) - above(i, j)) + spreading(north, south, along, load_u(i, j), load_u(i, j - 1), &
                                                                 load_u(i, j + 1), load_u(i - 1, j), load_u(i + 1, j))
      end do
    end do
  end subroutine radial_transpose
end module sph_potentials
