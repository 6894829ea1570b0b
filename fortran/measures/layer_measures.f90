!> Takes one measure of every layer, on threads. It needs a mesh and arrays alone, so a saved flow can be measured too.
module sph_layer_measures
  use sph_body_forces, only: body_field
  use sph_dissipation, only: layer_strain
  use sph_energy_parts, only: layer_parts, make_splitter, splitter
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_motion, only: largest_divergence, layer_motion, layer_work
  use sph_transport, only: radial_flux, squared_gradient
  use sph_wide_advection, only: damped_energy
  implicit none
  private
  public :: operands, measure_layers, most_results

  integer, parameter :: most_results = 6

  !> Padded fields: a vector, a scalar, and a viscosity or diffusivity that varies. What is not associated is absent.
  type :: operands
    real(wp), pointer, contiguous, dimension(:, :, :) :: u => null(), v => null(), w => null()
    real(wp), pointer, contiguous, dimension(:, :, :) :: c => null(), coefficient => null()
    type(body_field) :: force(3)
    logical :: harmonic = .true.  ! how a face takes the mean of two diffusivities
  end type operands

contains

  subroutine measure_layers(m, threads, measure, f, results)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: threads
    character(len=*), intent(in) :: measure
    type(operands), intent(in) :: f
    real(dp), intent(out) :: results(most_results, m%first:m%last)
    type(splitter) :: s
    integer :: k

    results = 0
    if (measure == "parts") call make_splitter(m, s)
    !$omp parallel do num_threads(threads)
    do k = m%first, m%last
      ! gfortran cannot pass a pointer that is not associated as an absent array.
      if (associated(f%coefficient)) then
        call measure_layer(m, k, measure, f, s, results(:, k), f%coefficient)
      else
        call measure_layer(m, k, measure, f, s, results(:, k))
      end if
    end do
  end subroutine measure_layers

  pure subroutine measure_layer(m, k, measure, f, s, results, coefficient)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: k
    character(len=*), intent(in) :: measure
    type(operands), intent(in) :: f
    type(splitter), intent(in) :: s
    real(dp), intent(inout) :: results(most_results)
    real(wp), intent(in), optional :: coefficient(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)

    select case (measure)
    case ("motion")  ! the energy, then the three components of the angular momentum
      results(:4) = layer_motion(m, k, f%u, f%v, f%w)
    case ("divergence")
      results(1) = largest_divergence(m, k, f%u, f%v, f%w)
    case ("strain")
      results(1) = layer_strain(m, k, f%u, f%v, f%w, coefficient)
    case ("damping")
      results(1) = damped_energy(m, along_r, k, f%u, f%v, f%w) + damped_energy(m, along_colat, k, f%v, f%v, f%w) &
                   + damped_energy(m, along_lon, k, f%w, f%v, f%w)
    case ("gradient")
      results(1) = squared_gradient(m, k, f%c, f%harmonic, coefficient)
    case ("flux")  ! through the face above; and for the first layer, that below
      results(:3) = radial_flux(m, k, f%u, f%c, f%harmonic, coefficient)
      if (k == 1) results(4:) = radial_flux(m, 0, f%u, f%c, f%harmonic, coefficient)
    case ("work")
      results(1) = work(along_r, f%u) + work(along_colat, f%v) + work(along_lon, f%w)
    case default  ! "parts"
      results(:5) = layer_parts(m, s, k, f%u, f%v, f%w)
    end select

  contains

    pure real(dp) function work(field, component)
      integer, intent(in) :: field
      real(wp), intent(in) :: component(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)

      if (.not. associated(f%force(field)%values)) then
        work = 0
      else if (associated(f%c)) then
        work = layer_work(m, k, field, component, f%force(field)%values, f%c)
      else
        work = layer_work(m, k, field, component, f%force(field)%values)
      end if
    end function work
  end subroutine measure_layer
end module sph_layer_measures
