!> How fast the field crosses the cells: carried by the flow, and as Alfven waves.
module sph_alfven
  use sph_kinds, only: dp, wp
  use sph_magnetic_metrics, only: central_spacing, least_angle
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: crossing_rate

  !> Diffusion damps the waves that are faster than this many times b^2/diffusivity. A quarter of it is unstable.
  real(dp), parameter :: relief = 8

contains

  !> The largest sum of speed over spacing in layer k, whose radial faces are 0 and 1; not finite if the field is not.
  !> Without `waves`, the field does not push the flow.
  pure real(dp) function crossing_rate(m, k, slowing, waves, diffusivity, u0, u1, v, w, br0, br1, bt, bl) result(fastest)
    type(mesh_type), intent(in) :: m
    integer, value :: k
    logical, value :: slowing, waves
    real(dp), value :: diffusivity
    real(wp), intent(in), dimension(0:m%ld - 1, 0:m%nc + 1) :: u0, u1, v, w, br0, br1, bt, bl
    real(wp), dimension(m%nl) :: largest, total  ! a maximum may skip a NaN; a sum keeps it
    real(wp) :: half(3), boost, damping, undamped, radial, southward, eastward, flow, wave
    real(dp) :: central, shortest
    integer :: i, j

    central = merge(central_spacing(m, m%dr(k)), 0.0_dp, slowing)
    shortest = merge(max(m%rc(k)*least_angle(m), central)/2, 0.0_dp, slowing)
    ! Waves that meet at the centre are faster than the spacing tells.
    boost = merge(merge(2, 1, central > m%rc(k)*least_angle(m)), 0, waves)
    damping = 0
    if (diffusivity > 0) damping = real(min(relief/(4*diffusivity), 1e30_dp), wp)
    undamped = merge(0.0_wp, huge(1.0_wp), diffusivity > 0)
    largest = 0
    total = 0
    do j = 1, m%nc
      half = real(0.5_dp/[m%dr(k), max(m%rc(k)*m%dth(j), central), max(m%rc(k)*m%sc(j)*m%dlon, shortest)], wp)
      !$omp simd private(radial, southward, eastward, flow, wave)
      do i = 1, m%nl
        flow = half(1)*(abs(u0(i, j)) + abs(u1(i, j))) + half(2)*(abs(v(i, j - 1)) + abs(v(i, j))) &
               + half(3)*(abs(w(i - 1, j)) + abs(w(i, j)))
        radial = abs(br0(i, j)) + abs(br1(i, j))
        southward = abs(bt(i, j - 1)) + abs(bt(i, j))
        eastward = abs(bl(i - 1, j)) + abs(bl(i, j))
        wave = half(1)*radial + half(2)*southward + half(3)*eastward
        total(i) = total(i) + wave
        largest(i) = max(largest(i), flow + min(boost*wave, undamped + damping*(radial**2 + southward**2 + eastward**2)))
      end do
    end do
    fastest = maxval(largest) + 0*sum(total)
  end function crossing_rate
end module sph_alfven
