!> The working precision and the constants that every module shares.
module sph_kinds
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use sph_build, only: wp
  implicit none
  private
  public :: dp, wp, int64, pi, lanes, pairs

  !> Set-up and sums are in dp. Fields and kernels are in wp, which is single or double by the build.
  integer, parameter :: dp = real64
  real(dp), parameter :: pi = acos(-1.0_dp)
  !> Rings are transformed and solved this many at a time, one to a vector lane.
  integer, parameter :: lanes = 16
  !> Two real rings share one complex transform: lane l with lane l + pairs.
  integer, parameter :: pairs = lanes/2
end module sph_kinds
