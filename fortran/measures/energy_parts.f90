!> Splits the energy of a vector in one layer, which runs from pole to pole and is periodic in longitude.
!>
!> The toroidal part is the tangential field without divergence that lies nearest to the vector, under the weights of the
!> energy. With z the circulation round each corner, and L the Laplacian on the corners, its energy is z L^-1 z/2.
!> For each order L is tridiagonal, and that product needs the forward half of a solve only.
module sph_energy_parts
  use sph_fft, only: fft_plan, plan_fft, to_modes
  use sph_kinds, only: dp, lanes, pi, wp
  use sph_mesh, only: mesh_type
  use sph_quadrature, only: face_area, first_face, thickness
  use sph_rings, only: consecutive_rings, gather_rings, scatter_rings
  implicit none
  private
  public :: splitter, make_splitter, layer_parts

  !> The mirror image of a ring lies `beyond` of the way from ring `before` to the next.
  type :: image
    integer :: before
    real(dp) :: beyond
  end type image

  type :: splitter
    type(fft_plan) :: plan
    real(dp), allocatable :: per_pivot(:, :)  ! (mode, colatitude face), zero on the north pole and for the mean
    type(image), allocatable :: of_centres(:), of_faces(:)
  end type splitter

contains

  pure subroutine make_splitter(m, s)
    type(mesh_type), intent(in) :: m
    type(splitter), intent(out) :: s
    real(dp) :: wavenumber2(m%nl), faces(0:m%nc), link(m%nc)
    integer :: j, q

    call plan_fft(m%nl, s%plan)
    wavenumber2 = [((2*sin(pi*(q/2)/m%nl)/m%dlon)**2, q=1, m%nl)]
    link = m%sc(1:m%nc)/m%dth(1:m%nc)
    allocate (s%per_pivot(m%nl, 0:m%nc - 1), source=0.0_dp)
    do j = 1, m%nc - 1
      s%per_pivot(2:, j) = 1/(wavenumber2(2:)*(m%dthc(j)/m%sf(j)) + (link(j) + link(j + 1)) - link(j)**2*s%per_pivot(2:, j - 1))
    end do
    faces(0) = 0
    do j = 1, m%nc
      faces(j) = faces(j - 1) + m%dth(j)
    end do
    s%of_centres = images((faces(:m%nc - 1) + faces(1:))/2, faces(m%nc), 1)
    s%of_faces = images(faces, faces(m%nc), 0)
  end subroutine make_splitter

  !> Of the rings at these colatitudes, whose count starts at `first`.
  pure function images(colat, south_pole, first)
    real(dp), intent(in) :: colat(:), south_pole
    integer, intent(in) :: first
    type(image) :: images(size(colat))
    integer :: j, before

    before = size(colat) - 1
    do j = 1, size(colat)
      do while (before > 1 .and. colat(before) > south_pole - colat(j))
        before = before - 1
      end do
      images(j) = image(before + first - 1, (south_pole - colat(j) - colat(before))/(colat(before + 1) - colat(before)))
    end do
  end function images

  !> The poloidal and the toroidal energy, their axisymmetric parts, and the part that mirrors about the equator.
  pure function layer_parts(m, s, k, u, v, w) result(parts)
    type(mesh_type), intent(in) :: m
    type(splitter), intent(in) :: s
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(dp) :: parts(5), radial(3), south(3), east(3), toroidal
    integer :: j, face

    radial = 0
    south = 0
    east = 0
    do j = 1, m%nc
      do face = first_face(k), k
        radial = radial + m%rf(face)**2*thickness(m, face)*m%dcos(j)*ring_squares(m, u(:, :, face), j, s%of_centres(j), 1)
      end do
      south = south + face_area(m, j)*ring_squares(m, v(:, :, k), j, s%of_faces(j + 1), -1)
      east = east + m%sc(j)*m%dth(j)*ring_squares(m, w(:, :, k), j, s%of_centres(j), 1)
    end do
    toroidal = east(2) + toroidal_waves(m, s, v(:, :, k), w(:, :, k))
    parts = m%rc(k)*m%ra(k)*[max(south(1) + east(1) - toroidal, south(2)), toroidal, south(2), east(2), south(3) + east(3)]
    parts = (parts + [radial(1), 0.0_dp, radial(2), 0.0_dp, radial(3)])*m%dlon/2
  end function layer_parts

  !> The sums of squares of ring j, of its mean, and of its part of that parity.
  pure function ring_squares(m, f, j, mirror, parity) result(total)
    type(mesh_type), intent(in) :: m
    real(wp), intent(in) :: f(0:m%ld - 1, 0:m%nc + 1)
    integer, intent(in) :: j, parity
    type(image), intent(in) :: mirror
    real(dp) :: total(3), near, far, whole, plain, even
    integer :: i

    near = parity*(1 - mirror%beyond)
    far = parity*mirror%beyond
    whole = 0
    plain = 0
    even = 0
    !$omp simd reduction(+:whole, plain, even)
    do i = 1, m%nl
      whole = whole + real(f(i, j), dp)**2
      plain = plain + f(i, j)
      even = even + (f(i, j) + near*f(i, mirror%before) + far*f(i, mirror%before + 1))**2
    end do
    total = [whole, plain**2/m%nl, even/4]
  end function ring_squares

  !> z L^-1 z, summed over all orders but zero.
  pure real(dp) function toroidal_waves(m, s, v, w) result(total)
    type(mesh_type), intent(in) :: m
    type(splitter), intent(in) :: s
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: v, w
    real(wp), allocatable :: rings(:, :), bundle(:, :, :)
    real(dp) :: eliminated(m%nl), link
    integer :: first, last, j, q, at

    allocate (rings(0:m%ld - 1, 0:lanes), bundle(lanes, m%nl, 2))
    total = 0
    eliminated = 0
    do first = 1, m%nc - 1, lanes
      last = min(first + lanes, m%nc) - 1
      associate (n => m%nl, start => consecutive_rings(m%ld, 0, last - first))
        do j = first, last
          rings(1:n, j - first) = real(m%sc(j + 1), wp)*w(1:n, j + 1) - real(m%sc(j), wp)*w(1:n, j) &
                                  - real(m%dthc(j)*m%per_dlon, wp)*(v(2:n + 1, j) - v(1:n, j))
        end do
        at = 1
        call gather_rings(n, start, rings, bundle(:, :, at))
        call to_modes(s%plan, bundle, at)
        call scatter_rings(n, consecutive_rings(m%ld, 0, last - first + 1), bundle(:, :, at), rings)
        do j = first, last
          link = m%sc(j)/m%dth(j)
          !$omp simd reduction(+:total)
          do q = 1, n
            eliminated(q) = rings(q, j - first) + link*s%per_pivot(q, j - 1)*eliminated(q)
            total = total + s%per_pivot(q, j)*eliminated(q)**2
          end do
          if (mod(n, 2) == 0) total = total - s%per_pivot(n, j)*eliminated(n)**2/2  ! the shortest wave has no twin
        end do
      end associate
    end do
    total = 2*m%nl*total
  end function toroidal_waves
end module sph_energy_parts
