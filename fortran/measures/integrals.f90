!> The measures of a model's own state that the solver takes as it steps.
module sph_integrals
  use sph_kinds, only: dp
  use sph_layer_measures, only: measure_layers, most_results, operands
  use sph_mesh, only: along_colat, along_lon, along_r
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
    character(len=*), parameter :: names(4) = [character(len=10) :: "motion", "divergence", "strain", "gradient"]
    real(dp) :: found(most_results, s%mesh%first:s%mesh%last)
    type(operands) :: f

    f%u => s%fields(:, :, :, along_r)
    f%v => s%fields(:, :, :, along_colat)
    f%w => s%fields(:, :, :, along_lon)
    f%c => s%fields(:, :, :, quantity)
    call measure_layers(s%mesh, s%threads, names(min(quantity, 4)), f, found)
    results = found(:4, :)
  end subroutine integrate_layers
end module sph_integrals
