!> The working precision and the constants that every module shares.
module sph_kinds
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: dp, int64, pi, lanes, pairs

  integer, parameter :: dp = real64
  real(dp), parameter :: pi = acos(-1.0_dp)
  !> Rings are transformed and solved this many at a time, one to a vector lane.
  integer, parameter :: lanes = 16
  !> Two real rings share one complex transform: lane l with lane l + pairs.
  integer, parameter :: pairs = lanes/2
end module sph_kinds
