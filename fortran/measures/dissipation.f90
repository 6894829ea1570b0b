!> Twice the squared rate of strain in one layer, times the viscosity mu where that varies.
module sph_dissipation
  use sph_kinds, only: dp, wp
  use sph_mesh, only: mesh_type
  use sph_quadrature, only: face_area, first_face, squares, thickness
  implicit none
  private
  public :: layer_strain

contains

  pure real(dp) function layer_strain(m, k, u, v, w, mu) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(wp), intent(in), optional :: mu(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    integer :: face

    total = stretching(m, k, u, v, mu) + surface_shear(m, k, v, w, mu)
    do face = first_face(k), k
      total = total + thickness(m, face)*radial_shear(m, face, u, v, w, mu)
    end do
  end function layer_strain

  !> The diagonal of the strain, at cell centres. The third entry follows from the zero divergence.
  pure real(dp) function stretching(m, k, u, v, mu) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v
    real(wp), intent(in), optional :: mu(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(dp) :: per_dr, per_r, per_dth, radial, colat, weight(m%nl)
    integer :: i, j

    total = 0
    per_dr = 1/m%dr(k)
    per_r = 1/m%rc(k)
    do j = 1, m%nc
      per_dth = 1/m%dth(j)
      weight = m%dcos(j)
      if (present(mu)) weight = weight*mu(1:m%nl, j, k)
      !$omp simd private(radial, colat) reduction(+:total)
      do i = 1, m%nl
        radial = per_dr*(u(i, j, k) - u(i, j, k - 1))
        colat = per_r*(per_dth*(v(i, j, k) - v(i, j - 1, k)) + (u(i, j, k) + u(i, j, k - 1))/2)
        total = total + weight(i)*(radial**2 + colat**2 + radial*colat)
      end do
    end do
    total = 4*total*m%rv(k)*m%dlon
  end function stretching

  !> The shear between colatitude and longitude, on radial edges.
  pure real(dp) function surface_shear(m, k, v, w, mu) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: v, w
    real(wp), intent(in), optional :: mu(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(dp) :: shear(0:m%nl)
    integer :: j

    total = 0
    associate (n => m%nl)
      do j = 0, m%nc
        if (m%sf(j) <= 0) cycle
        shear = (1/m%dthc(j))*(w(0:n, j + 1, k) - w(0:n, j, k)) - (m%cf(j)/(2*m%sf(j)))*(w(0:n, j + 1, k) + w(0:n, j, k)) &
                + (1/(m%sf(j)*m%dlon))*(v(1:n + 1, j, k) - v(0:n, j, k))
        if (present(mu)) shear = shear*root_on_edge(mu(0:n, j, k), mu(1:n + 1, j, k), mu(0:n, j + 1, k), mu(1:n + 1, j + 1, k))
        total = total + face_area(m, j)*squares(shear, .true.)
      end do
    end associate
    total = total*m%dr(k)*m%dlon
  end function surface_shear

  !> The two shears that involve the radius, on the edges of radial face k, per unit of thickness.
  pure real(dp) function radial_shear(m, k, u, v, w, mu) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, v, w
    real(wp), intent(in), optional :: mu(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(dp) :: shear(0:m%nl), up, down
    integer :: j

    total = 0
    if (m%rf(k) <= 0) return
    up = m%rc(k)/m%drc(k)
    down = m%rc(k + 1)/m%drc(k)
    associate (n => m%nl)
      do j = 0, m%nc
        shear(1:n) = up*v(1:n, j, k + 1) - down*v(1:n, j, k) + (1/m%dthc(j))*(u(1:n, j + 1, k) - u(1:n, j, k))
        if (present(mu)) then
          shear(1:n) = shear(1:n)*root_on_edge(mu(1:n, j, k), mu(1:n, j + 1, k), mu(1:n, j, k + 1), mu(1:n, j + 1, k + 1))
        end if
        total = total + face_area(m, j)*squares(shear(1:n), .false.)
        if (j == 0) cycle
        shear = up*w(0:n, j, k + 1) - down*w(0:n, j, k) + (1/(m%sc(j)*m%dlon))*(u(1:n + 1, j, k) - u(0:n, j, k))
        if (present(mu)) shear = shear*root_on_edge(mu(0:n, j, k), mu(1:n + 1, j, k), mu(0:n, j, k + 1), mu(1:n + 1, j, k + 1))
        total = total + m%dcos(j)*squares(shear, .true.)
      end do
    end associate
    total = total*m%dlon
  end function radial_shear

  !> The square root of an edge's viscosity, which is the geometric mean of its four cells'.
  elemental real(dp) function root_on_edge(a, b, c, d) result(root)
    real(wp), intent(in) :: a, b, c, d

    root = sqrt(sqrt(sqrt((real(a, dp)*b)*(real(c, dp)*d))))
  end function root_on_edge
end module sph_dissipation
