!> The fluxes of a scalar c, and its dissipation. Where the diffusivity kappa is absent it is 1.
!>
!> A face takes the mean of its two cells' diffusivities, as the scheme does: the harmonic or the arithmetic one.
module sph_transport
  use sph_kinds, only: dp, wp
  use sph_mesh, only: mesh_type
  use sph_quadrature, only: face_area, first_face, squares, thickness
  implicit none
  private
  public :: radial_flux, squared_gradient

contains

  !> Through radial face k, outward: by advection and by diffusion; and the mean diffusivity there.
  pure function radial_flux(m, k, u, c, harmonic, kappa) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1) :: u, c
    logical, intent(in) :: harmonic
    real(wp), intent(in), optional :: kappa(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(dp) :: total(3), diffusivity(m%nl), carried, conducted, mean
    integer :: i, j

    total = 0
    diffusivity = 1
    do j = 1, m%nc
      if (present(kappa)) diffusivity = on_face(kappa(1:m%nl, j, k), kappa(1:m%nl, j, k + 1), harmonic)
      carried = 0
      conducted = 0
      mean = 0
      !$omp simd reduction(+:carried, conducted, mean)
      do i = 1, m%nl
        carried = carried + u(i, j, k)*(real(c(i, j, k), dp) + c(i, j, k + 1))
        conducted = conducted + diffusivity(i)*(real(c(i, j, k), dp) - c(i, j, k + 1))
        mean = mean + diffusivity(i)
      end do
      total = total + m%dcos(j)*[carried/2, conducted/m%drc(k), mean]
    end do
    total(:2) = total(:2)*m%rf(k)**2*m%dlon
    total(3) = total(3)/(m%nl*sum(m%dcos(1:m%nc)))
  end function radial_flux

  !> The integral of the diffusivity times the squared gradient.
  pure real(dp) function squared_gradient(m, k, c, harmonic, kappa) result(total)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    real(wp), intent(in) :: c(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    logical, intent(in) :: harmonic
    real(wp), intent(in), optional :: kappa(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(dp) :: step(0:m%nl)
    integer :: j, face

    total = 0
    associate (n => m%nl)
      do j = 0, m%nc
        step(1:n) = c(1:n, j + 1, k) - c(1:n, j, k)
        if (present(kappa)) step(1:n) = step(1:n)*sqrt(on_face(kappa(1:n, j, k), kappa(1:n, j + 1, k), harmonic))
        total = total + m%dr(k)*face_area(m, j)/m%dthc(j)**2*squares(step(1:n), .false.)
        if (j == 0) cycle
        step = c(1:n + 1, j, k) - c(0:n, j, k)
        if (present(kappa)) step = step*sqrt(on_face(kappa(0:n, j, k), kappa(1:n + 1, j, k), harmonic))
        total = total + m%dr(k)*m%dth(j)/(m%sc(j)*m%dlon**2)*squares(step, .true.)
        do face = first_face(k), k
          step(1:n) = c(1:n, j, face + 1) - c(1:n, j, face)
          if (present(kappa)) step(1:n) = step(1:n)*sqrt(on_face(kappa(1:n, j, face), kappa(1:n, j, face + 1), harmonic))
          total = total + thickness(m, face)*(m%rf(face)/m%drc(face))**2*m%dcos(j)*squares(step(1:n), .false.)
        end do
      end do
    end associate
    total = total*m%dlon
  end function squared_gradient

  elemental real(dp) function on_face(a, b, harmonic) result(mean)
    real(wp), intent(in) :: a, b
    logical, intent(in) :: harmonic

    mean = (real(a, dp) + b)/2
    if (harmonic) mean = real(a, dp)*b/max(mean, tiny(mean))
  end function on_face
end module sph_transport
