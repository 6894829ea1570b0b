!> A field whose viscosity or diffusivity varies, and its three implicit factors as chains (see sph_chains).
!>
!> For a scalar they are its diffusion along each direction. For a velocity component they are the terms of the viscous force
!> in that component alone. Those diffuse it like a scalar once it is divided by its `arm`, which a rigid rotation makes uniform.
module sph_local_field
  use sph_boundaries, only: boundary_type, fixed_value, outflow, traction_free
  use sph_strain_metrics, only: chord_type
  use sph_kinds, only: dp, int64, wp
  use sph_laplacian, only: ring_scale, surface_scale
  use sph_means, only: find_means, viscous_centre, viscous_edge
  use sph_mesh, only: along_colat, along_lon, along_r, bounded_end, last_unknown, mesh_type
  implicit none
  private
  public :: chain_type, local_field, make_local_field, lend_local, find_links

  !> The metrics along one direction. The link to a face that holds a value ends on that face.
  type :: chain_type
    integer :: n                           ! unknowns
    real(wp), allocatable :: mass(:)       ! (n)
    real(dp), allocatable :: link(:)       ! (0:n), for a unit coefficient
    real(dp), allocatable :: arm(:)        ! (0:n + 1)
    real(dp) :: gain(2) = 0                ! a unit step of each end's condition adds this, times the link, to the node next to it
    logical :: follows(2) = .false.        ! whether the value at that end moves with that node, so that its link holds nothing
    integer :: rule, along, across         ! for find_means
  end type chain_type

  type :: local_field
    integer :: field
    type(chain_type) :: chains(3)
    real(dp), allocatable :: surface(:), ring(:)  ! what multiplies the angular links in each layer, and those in longitude
    ! Lent, and shaped like a field: the diffusivity, or the fourth root of the viscosity;
    real(wp), pointer, contiguous :: coefficient(:, :, :) => null()
    real(wp), pointer, contiguous :: bound(:, :, :, :) => null()  ! the same for the factors; see sph_envelope
    real(wp), pointer, contiguous :: guess(:, :, :, :) => null()  ! what the stage will leave, by extrapolation; see sph_varying
    real(wp), pointer, contiguous :: past(:, :, :) => null()      ! and the field one step ago, if the scheme needs it.
    real(wp), pointer, contiguous :: force(:, :, :) => null()     ! The explicit term, shaped like a body field.
  end type local_field

contains

  !> `rule` is how a scalar's diffusivity is averaged. ends(side, direction) are the field's conditions.
  pure subroutine make_local_field(m, c, field, rule, ends, f)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    integer, intent(in) :: field, rule
    type(boundary_type), intent(in) :: ends(2, 3)
    type(local_field), intent(out) :: f
    integer :: strides(3), d, j

    f%field = field
    f%surface = [(surface_scale(m, field, j), j=1, m%nr)]
    f%ring = [(ring_scale(m, field, j), j=1, last_unknown(m, field, along_colat))]
    strides = [m%ld*(m%nc + 2), m%ld, 1]
    do d = 1, 3
      associate (chain => f%chains(d))
        chain%n = last_unknown(m, field, d)
        allocate (chain%mass(chain%n), source=1.0_wp)
        allocate (chain%link(0:chain%n), chain%arm(0:chain%n + 1), source=1.0_dp)
        if (d == along_r) call measure_radius(m, field, chain)
        if (d == along_colat) call measure_colatitude(m, c, field, chain)
        call close_ends(m, field, d, ends(:, d), chain)
        chain%rule = merge(rule, merge(viscous_centre, viscous_edge, field == d), field > 3)
        chain%along = strides(d)
        chain%across = merge(strides(min(field, 3)), 0, chain%rule == viscous_edge)
      end associate
    end do
  end subroutine make_local_field

  !> `past` may be empty.
  subroutine lend_local(m, f, coefficient, bound, guess, past, force)
    type(mesh_type), intent(in) :: m
    type(local_field), intent(inout) :: f
    real(wp), intent(in), pointer, contiguous, dimension(:) :: coefficient, bound, guess, past, force

    f%coefficient(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) => coefficient
    f%bound(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, 4:4) => bound
    f%guess(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, f%field:f%field) => guess
    if (size(past, kind=int64) > 0) f%past(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) => past
    f%force(1:m%nl, 1:m%nc, m%first:m%last) => force
  end subroutine lend_local

  !> Arms are in units of the outer radius, to stay within the range of single precision.
  pure subroutine measure_radius(m, field, chain)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field
    type(chain_type), intent(inout) :: chain

    associate (n => chain%n, arm => chain%arm, unit => m%rf(m%nr))
      if (field == along_r) then
        arm = m%rf/unit
        chain%mass(:) = real(arm(1:n)**4*m%drc(1:n)/unit, wp)
        chain%link(:) = (arm(0:n)*arm(1:n + 1))**2/(unit*m%dr(1:n + 1))
      else if (field <= 3) then
        arm = [m%rf(0), m%rc(1:n), m%rf(n)]/unit
        chain%mass(:) = real(arm(1:n)**4*m%dr(1:n)/unit, wp)
        chain%link(:) = (arm(0:n)*arm(1:n + 1))**2/(unit*m%drc)
        chain%link([0, n]) = chain%link([0, n])*arm([0, n + 1])/arm([1, n])
      else
        chain%mass(:) = real(m%rv(1:n)/unit**3, wp)
        chain%link(:) = m%rf**2/(unit**3*m%drc)
      end if
    end associate
  end subroutine measure_radius

  pure subroutine measure_colatitude(m, c, field, chain)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(in) :: c
    integer, intent(in) :: field
    type(chain_type), intent(inout) :: chain

    associate (n => chain%n, arm => chain%arm)
      if (field == along_colat) then
        arm = m%sf(0:n + 1)
        chain%mass(:) = real(arm(1:n)**3*m%dthc(1:n), wp)
        chain%link(:) = (arm(0:n)*arm(1:n + 1))**2/c%area(1:n + 1)
      else if (field == along_lon) then
        arm = m%sc
        if (.not. m%periodic(along_colat)) arm([0, n + 1]) = m%sf([0, n])
        chain%mass(:) = real(arm(1:n)**3*m%dth(1:n), wp)
        chain%link(:) = (arm(0:n)*arm(1:n + 1))**2*m%per_sf(0:n)*m%per_dthc
        if (.not. m%periodic(along_colat)) chain%link([0, n]) = chain%link([0, n])*arm([0, n + 1])/arm([1, n])
      else
        chain%mass(:) = real(m%dcos(1:n), wp)
        chain%link(:) = m%sf(0:n)*m%per_dthc
      end if
    end associate
  end subroutine measure_colatitude

  !> The links to a pole and to the centre are zero already.
  pure subroutine close_ends(m, field, direction, ends, chain)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field, direction
    type(boundary_type), intent(in) :: ends(2)
    type(chain_type), intent(inout) :: chain
    integer :: side, node, link

    do side = 1, 2
      if (m%ends(side, direction) /= bounded_end) cycle
      node = merge(1, chain%n, side == 1)
      link = merge(0, chain%n, side == 1)
      chain%gain(side) = 1/(chain%mass(node)*chain%arm(node + 2*side - 3))
      if (field == direction) then
        chain%follows(side) = ends(side)%kind == traction_free
      else if (ends(side)%kind == fixed_value .or. ends(side)%kind == outflow) then
        chain%link(link) = 2*chain%link(link)
        chain%gain(side) = chain%gain(side)/2
      else
        chain%link(link) = 0
        chain%gain(side) = 0
      end if
    end do
  end subroutine close_ends

  !> `weight` times the coefficient on the links that lead on from the n points of a ring that start at c.
  pure subroutine find_links(chain, n, weight, c, links)
    type(chain_type), intent(in) :: chain
    integer, intent(in) :: n
    real(dp), intent(in) :: weight
    real(wp), intent(in) :: c(n + chain%along + chain%across)
    real(wp), intent(out) :: links(n)

    call find_means(chain%rule, n, chain%along, chain%across, real(weight, wp), c, links)
  end subroutine find_links
end module sph_local_field
