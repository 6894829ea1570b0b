!> Crank-Nicolson diffusion of one field. With b = alpha dt diffusivity/2, a stage solves
!>     (1 - b L_lon)(1 - b L_colat)(1 - b L_r) change = dt (gamma N + rho N_old) + 2 b L field - alpha dt grad p.
!> The two angular factors are kept apart: merged, they make the ball unstable.
module sph_diffusion
  use sph_kinds, only: dp, pairs, wp
  use sph_laplacian, only: colat_line, radial_line, ring_scale, surface_scale
  use sph_line_operator, only: line_operator
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown, mesh_type, singular_end
  use sph_ring_solver, only: factor_rings, ring_factors, solve_bounded_rings, solve_periodic_rings
  use sph_slab_solver, only: slab_factors
  implicit none
  private
  public :: diffusion_type, diffusion_stencil, stage_weights, make_diffusion, stencil_at, diffusion, factor_lon, solve_lon

  !> The weights of one stage, each times dt.
  type :: stage_weights
    real(dp) :: gamma = 0, rho = 0, alpha = 0
    real(dp) :: implicit = 0       ! alpha/2, or zero for a stage with no implicit part
    logical :: remember = .false.  ! whether a later stage needs this one's explicit terms
  end type stage_weights

  type :: diffusion_type
    integer :: field
    real(dp) :: diffusivity
    type(line_operator) :: radial, colat
    real(dp), allocatable :: surface(:), ring(:)  ! surface_scale and ring_scale
    real(wp) :: ring_slope(2)
    real(dp) :: b  ! of the current stage, as are the factors
    type(slab_factors) :: radial_factors
  end type diffusion_type

  !> The coefficients of L on one ring, times the diffusivity.
  type :: diffusion_stencil
    real(wp) :: centre, down, up, north, south, ring
  end type diffusion_stencil

contains

  !> slope(side, direction) ties the value beyond each end to its neighbour.
  pure subroutine make_diffusion(m, field, diffusivity, slope, d)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field
    real(dp), intent(in) :: diffusivity, slope(2, 3)
    type(diffusion_type), intent(out) :: d
    integer :: j

    d%field = field
    d%diffusivity = diffusivity
    call radial_line(m, field, slope(:, along_r), d%radial)
    call colat_line(m, field, slope(:, along_colat), d%colat)
    d%surface = [(surface_scale(m, field, j), j=1, m%nr)]
    d%ring = [(ring_scale(m, field, j), j=1, d%colat%n)]
    d%ring_slope = real(slope(:, along_lon), wp)
    ! The pull of a mirror point is explicit: sph_viscous_coupling adds it.
    if (m%ends(1, along_r) == singular_end) d%radial%lower(1) = 0
    if (m%ends(1, along_colat) == singular_end) d%colat%lower(1) = 0
    if (m%ends(2, along_colat) == singular_end) d%colat%upper(d%colat%n) = 0
  end subroutine make_diffusion

  pure type(diffusion_stencil) function stencil_at(d, j, k) result(c)
    type(diffusion_type), intent(in) :: d
    integer, value :: j, k
    real(dp) :: radial, surface

    radial = d%diffusivity
    surface = radial*d%surface(k)
    c%centre = real(radial*d%radial%diagonal(k) + surface*d%colat%diagonal(j), wp)
    c%down = real(radial*d%radial%lower(k), wp)
    c%up = real(radial*d%radial%upper(k), wp)
    c%north = real(surface*d%colat%lower(j), wp)
    c%south = real(surface*d%colat%upper(j), wp)
    c%ring = real(surface*d%ring(j), wp)
  end function stencil_at

  !> The stencil applied at one point. Longitude goes in differences: its coefficient is huge next to the axis.
  !> So does all of a `scalar`, or the rounding of the coefficients would be a source in proportion to its mean.
  pure real(wp) function diffusion(m, c, scalar, f, i, j, k)
    type(mesh_type), intent(in) :: m
    type(diffusion_stencil), intent(in) :: c
    logical, value :: scalar
    real(wp), intent(in) :: f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    integer, value :: i, j, k

    diffusion = c%ring*((f(i - 1, j, k) - f(i, j, k)) + (f(i + 1, j, k) - f(i, j, k)))
    if (scalar) then
      diffusion = diffusion + c%down*(f(i, j, k - 1) - f(i, j, k)) + c%up*(f(i, j, k + 1) - f(i, j, k)) &
                  + c%north*(f(i, j - 1, k) - f(i, j, k)) + c%south*(f(i, j + 1, k) - f(i, j, k))
    else
      diffusion = diffusion + c%centre*f(i, j, k) &
                  + c%down*f(i, j, k - 1) + c%up*f(i, j, k + 1) + c%north*f(i, j - 1, k) + c%south*f(i, j + 1, k)
    end if
  end function diffusion

  !> For solve_lon on `pairs` rings of layer k, from j0 on.
  pure subroutine factor_lon(m, d, j0, k, factors)
    type(mesh_type), intent(in) :: m
    type(diffusion_type), intent(in) :: d
    integer, intent(in) :: j0, k
    type(ring_factors), intent(out) :: factors
    real(wp) :: b(pairs)
    integer :: l

    do l = 1, pairs
      b(l) = real(d%b*d%surface(k)*d%ring(min(j0 + l - 1, d%colat%n)), wp)
    end do
    call factor_rings(m%nl, b, factors)
  end subroutine factor_lon

  !> Applies the inverse of (1 - b L_lon) to `pairs` rings x, and leaves them side by side in `bundle`.
  pure subroutine solve_lon(m, d, factors, x, bundle)
    type(mesh_type), intent(in) :: m
    type(diffusion_type), intent(in) :: d
    type(ring_factors), intent(in) :: factors
    real(wp), intent(in) :: x(0:m%ld - 1, pairs)
    real(wp), intent(out) :: bundle(pairs, m%ld, 2)

    associate (n => last_unknown(m, d%field, along_lon))
      if (m%periodic(along_lon)) then
        call solve_periodic_rings(n, m%ld, factors, x, bundle)
      else
        call solve_bounded_rings(n, m%ld, factors%b, d%ring_slope, x, bundle(:, :, 1), bundle(:, :, 2))
      end if
    end associate
  end subroutine solve_lon
end module sph_diffusion
