!> Assertions and seeded random numbers for the test programs.
module checks
  use, intrinsic :: iso_fortran_env, only: output_unit
  use sph_kinds, only: dp
  implicit none
  private
  public :: expect_below, noise

contains

  !> Ends the program with an error unless the value is below the bound. A NaN is not.
  subroutine expect_below(label, value, bound)
    character(len=*), intent(in) :: label
    real(dp), intent(in) :: value, bound

    write (output_unit, "(a, ': ', es10.3, ' < ', es10.3)") label, value, bound
    if (.not. value < bound) error stop "check failed"
  end subroutine expect_below

  !> A number between -1 and 1 that looks random, and is the same in every run.
  elemental real(dp) function noise(seed)
    integer, intent(in) :: seed

    noise = 2*modulo(43758.5453_dp*sin(12.9898_dp*seed), 1.0_dp) - 1
  end function noise
end module checks
