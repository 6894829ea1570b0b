!> What a vector on the faces carries in one layer: energy, angular momentum and divergence; and the work done on it.
module sph_motion
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_quadrature, only: face_area, first_face, thickness
  implicit none
  private
  public :: layer_motion, largest_divergence, layer_work

contains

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

  pure real(dp) function largest_divergence(m, k, u, v, w) result(largest)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(dp) :: down, up, north, south, east, divergence, total
    integer :: i, j

    largest = 0
    total = 0
    down = m%rf(k - 1)**2*m%per_rv(k)
    up = m%rf(k)**2*m%per_rv(k)
    do j = 1, m%nc
      associate (scale => m%ra(k)*m%per_rv(k)*m%per_dcos(j))
        north = scale*m%sf(j - 1)
        south = scale*m%sf(j)
        east = scale*m%dth(j)*m%per_dlon
      end associate
      !$omp simd private(divergence) reduction(max:largest) reduction(+:total)
      do i = 1, m%nl
        divergence = (up*u(i, j, k) - down*u(i, j, k - 1)) + (south*v(i, j, k) - north*v(i, j - 1, k)) &
                     + east*(w(i, j, k) - w(i - 1, j, k))
        largest = max(largest, abs(divergence))
        total = total + divergence
      end do
    end do
    largest = largest + 0*total  ! a maximum may skip a NaN; a sum keeps it
  end function largest_divergence

  !> The work on one component f of a force, or of the force times a scalar c, under the weights of the energy.
  !> A body field has no value on the first face of a direction, which takes that of the second.
  pure real(dp) function layer_work(m, k, field, f, force, c) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k, field
    real(wp), intent(in) :: f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(wp), intent(in), contiguous :: force(:, :, m%first:)
    real(wp), intent(in), optional :: c(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    integer :: j, face

    total = 0
    select case (field)
    case (along_r)
      do face = first_face(k), k
        do j = 1, m%nc
          total = total + m%rf(face)**2*thickness(m, face)*m%dcos(j)*ring(1, m%nl, j, face)
        end do
      end do
    case (along_colat)
      do j = merge(1, 0, m%periodic(along_colat)), m%nc
        total = total + merge(m%sf(j)*m%dthc(j), face_area(m, j), m%periodic(along_colat))*ring(1, m%nl, j, k)
      end do
    case default
      do j = 1, m%nc
        total = total + m%sc(j)*m%dth(j)*ring(1, m%nl, j, k)
        if (.not. m%periodic(along_lon)) total = total + m%sc(j)*m%dth(j)*(ring(0, 0, j, k) - ring(m%nl, m%nl, j, k))/2
      end do
    end select
    total = total*m%dlon*merge(1.0_dp, m%rc(k)*m%ra(k), field == along_r)

  contains

    pure real(dp) function ring(west, east, row, layer)
      integer, intent(in) :: west, east, row, layer
      real(dp) :: push(west:east)
      integer :: i, di, dj, dk

      if (size(force, 1) == 1 .or. west == 0) then
        push = force(1, max(row, 1), k)
      else
        push = force(west:east, max(row, 1), k)
      end if
      if (present(c)) then
        di = merge(1, 0, field == along_lon)
        dj = merge(1, 0, field == along_colat)
        dk = merge(1, 0, field == along_r)
        push = push*(real(c(west:east, row, layer), dp) + c(west + di:east + di, row + dj, layer + dk))/2
      end if
      ring = 0
      !$omp simd reduction(+:ring)
      do i = west, east
        ring = ring + push(i)*f(i, row, layer)
      end do
    end function ring
  end function layer_work
end module sph_motion
