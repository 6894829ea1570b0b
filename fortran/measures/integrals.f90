!> Integrals over each layer, for diagnostics that are taken often.
module sph_integrals
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_projection, only: net_outflow
  use sph_state, only: flow_state
  implicit none
  private
  public :: integrate_layers, motion, divergence, strain

  !> What to integrate. A number above these is that of a scalar, and asks for its squared gradient.
  integer, parameter :: motion = 1      ! the kinetic energy, then the three components of the angular momentum
  integer, parameter :: divergence = 2  ! the largest absolute divergence
  integer, parameter :: strain = 3      ! twice the squared rate of strain

contains

  subroutine integrate_layers(s, quantity, results)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: quantity
    real(dp), intent(out) :: results(4, s%mesh%first:s%mesh%last)
    real(wp), pointer, contiguous :: u(:, :, :), v(:, :, :), w(:, :, :)
    integer :: slab, k

    u => s%fields(:, :, :, along_r)
    v => s%fields(:, :, :, along_colat)
    w => s%fields(:, :, :, along_lon)
    results = 0
    !$omp parallel do num_threads(size(s%slabs))
    do slab = lbound(s%slabs, 1), ubound(s%slabs, 1)
      do k = s%slabs(slab)%bottom, s%slabs(slab)%top
        select case (quantity)
        case (motion)
          results(:, k) = layer_motion(s%mesh, k, u, v, w)
        case (divergence)
          call largest_divergence(s%mesh, k, u, v, w, s%slabs(slab)%surfaces(:, :, 1), results(1, k))
        case (strain)
          results(1, k) = stretching(s%mesh, k, u, v) + surface_shear(s%mesh, k, v, w) &
                          + (radial_shear(s%mesh, k - 1, u, v, w) + radial_shear(s%mesh, k, u, v, w))*s%mesh%dr(k)/2
        case default
          results(1, k) = squared_gradient(s%mesh, k, s%fields(:, :, :, quantity))
        end select
      end do
    end do
  end subroutine integrate_layers

  !> Each cell takes half of the mass of each of its faces.
  pure function layer_motion(m, k, u, v, w) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(dp) :: total(4), up, down, north, south, east, energy, x, y, z, southward, west_w, east_w
    integer :: i, j

    energy = 0
    x = 0
    y = 0
    z = 0
    do j = 1, m%nc
      up = m%rf(k)**2*m%dr(k)*m%dcos(j)
      down = m%rf(k - 1)**2*m%dr(k)*m%dcos(j)
      north = m%rc(k)*m%ra(k)*m%dth(j)*m%sf(j - 1)
      south = m%rc(k)*m%ra(k)*m%dth(j)*m%sf(j)
      east = m%rc(k)*m%ra(k)*m%dth(j)*m%sc(j)
      !$omp simd reduction(+:energy, x, y, z)
      do i = 1, m%nl
        southward = north*v(i, j - 1, k) + south*v(i, j, k)
        west_w = east*w(i - 1, j, k)
        east_w = east*w(i, j, k)
        energy = energy + (up*u(i, j, k)**2 + down*u(i, j, k - 1)**2 + north*v(i, j - 1, k)**2 + south*v(i, j, k)**2 &
                           + west_w*w(i - 1, j, k) + east_w*w(i, j, k))
        x = x - (southward*m%sin_lc(i) + m%cc(j)*(west_w*m%cos_lf(i - 1) + east_w*m%cos_lf(i)))
        y = y + (southward*m%cos_lc(i) - m%cc(j)*(west_w*m%sin_lf(i - 1) + east_w*m%sin_lf(i)))
        z = z + m%sc(j)*(west_w + east_w)
      end do
    end do
    total = [energy/2, m%rc(k)*x, m%rc(k)*y, m%rc(k)*z]*m%dlon/2
  end function layer_motion

  pure subroutine largest_divergence(m, k, u, v, w, outflow, largest)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(wp), intent(inout) :: outflow(0:m%ld - 1, 0:m%nc + 1)
    real(dp), intent(out) :: largest
    real(dp) :: per_volume, total
    integer :: i, j

    call net_outflow(m, k, u(:, :, k - 1), u(:, :, k), v(:, :, k), w(:, :, k), outflow)
    largest = 0
    total = 0
    do j = 1, m%nc
      per_volume = 1/(m%rv(k)*m%dcos(j))
      !$omp simd reduction(max:largest) reduction(+:total)
      do i = 1, m%nl
        largest = max(largest, per_volume*abs(outflow(i, j)))
        total = total + outflow(i, j)
      end do
    end do
    largest = largest + 0*total  ! a maximum may skip a NaN; a sum keeps it
  end subroutine largest_divergence

  !> The diagonal of the strain, at cell centres. The third entry follows from the zero divergence.
  pure real(dp) function stretching(m, k, u, v) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v
    real(dp) :: per_dr, per_r, per_dth, radial, colat
    integer :: i, j

    total = 0
    per_dr = 1/m%dr(k)
    per_r = 1/m%rc(k)
    do j = 1, m%nc
      per_dth = 1/m%dth(j)
      !$omp simd reduction(+:total)
      do i = 1, m%nl
        radial = per_dr*(u(i, j, k) - u(i, j, k - 1))
        colat = per_r*(per_dth*(v(i, j, k) - v(i, j - 1, k)) + (u(i, j, k) + u(i, j, k - 1))/2)
        total = total + m%dcos(j)*(radial**2 + colat**2 + radial*colat)
      end do
    end do
    total = 4*total*m%rv(k)*m%dlon
  end function stretching

  !> The shear between colatitude and longitude, on radial edges.
  pure real(dp) function surface_shear(m, k, v, w) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: v, w
    real(dp) :: shear(0:m%nl)
    integer :: j

    total = 0
    associate (n => m%nl)
      do j = 0, m%nc
        if (m%sf(j) <= 0) cycle
        shear = (1/m%dthc(j))*(w(0:n, j + 1, k) - w(0:n, j, k)) - (m%cf(j)/(2*m%sf(j)))*(w(0:n, j + 1, k) + w(0:n, j, k)) &
                + (1/(m%sf(j)*m%dlon))*(v(1:n + 1, j, k) - v(0:n, j, k))
        total = total + face_area(m, j)*squares(shear, .true.)
      end do
    end associate
    total = total*m%dr(k)*m%dlon
  end function surface_shear

  !> The two shears that involve the radius, on the edges of radial face k, per unit of thickness.
  pure real(dp) function radial_shear(m, k, u, v, w) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(dp) :: shear(0:m%nl), up, down
    integer :: j

    total = 0
    if (m%rf(k) <= 0) return
    up = m%rc(k)/m%drc(k)
    down = m%rc(k + 1)/m%drc(k)
    associate (n => m%nl)
      do j = 0, m%nc
        shear(1:n) = up*v(1:n, j, k + 1) - down*v(1:n, j, k) + (1/m%dthc(j))*(u(1:n, j + 1, k) - u(1:n, j, k))
        total = total + face_area(m, j)*squares(shear(1:n), .false.)
        if (j == 0) cycle
        shear = up*w(0:n, j, k + 1) - down*w(0:n, j, k) + (1/(m%sc(j)*m%dlon))*(u(1:n + 1, j, k) - u(0:n, j, k))
        total = total + m%dcos(j)*squares(shear, .true.)
      end do
    end associate
    total = total*m%dlon
  end function radial_shear

  pure real(dp) function squared_gradient(m, k, c) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in) :: c(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(dp) :: step(0:m%nl)
    integer :: j, face

    total = 0
    associate (n => m%nl)
      do j = 0, m%nc
        step(1:n) = c(1:n, j + 1, k) - c(1:n, j, k)
        total = total + face_area(m, j)/m%dthc(j)**2*squares(step(1:n), .false.)
        if (j == 0) cycle
        step = c(1:n + 1, j, k) - c(0:n, j, k)
        total = total + m%dth(j)/(m%sc(j)*m%dlon**2)*squares(step, .true.)
        do face = k - 1, k
          step(1:n) = c(1:n, j, face + 1) - c(1:n, j, face)
          total = total + (m%rf(face)/m%drc(face))**2*m%dcos(j)/2*squares(step(1:n), .false.)
        end do
      end do
    end associate
    total = total*m%dr(k)*m%dlon
  end function squared_gradient

  !> The share of the unit sphere that belongs to colatitude face j.
  pure real(dp) function face_area(m, j)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: j

    face_area = m%sf(j)*m%dthc(j)*merge(0.5_dp, 1.0_dp, j == 0 .or. j == m%nc)
  end function face_area

  !> The sum of squares along a ring. Values on the faces count half at both ends.
  pure real(dp) function squares(values, on_faces) result(total)
    real(dp), intent(in), contiguous :: values(:)
    logical, intent(in) :: on_faces
    integer :: i

    total = 0
    !$omp simd reduction(+:total)
    do i = 1, size(values)
      total = total + values(i)**2
    end do
    if (on_faces) total = total - (values(1)**2 + values(size(values))**2)/2
  end function squares
end module sph_integrals
