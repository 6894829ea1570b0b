!> Near the centre, slows the surface waves that are shorter than the radial spacing h.
!>
!> An eigenvector of the surface Laplacian with eigenvalue above M^2, M = 1.5 + r/h, keeps about M^2/lambda of its
!> advective tendency. The tangential pair is split into a gradient and a curl, whose potentials are scalars.
module sph_centre_slowing
  use sph_dense, only: dense_library
  use sph_fft, only: fft_plan
  use sph_kinds, only: dp, lanes, wp
  use sph_mesh, only: along_colat, along_r, mesh_type, singular_end
  use sph_mirror, only: wrap_surface
  use sph_surface_filter, only: apply_filter, make_filter, surface_filter
  implicit none
  private
  public :: centre_slowing, slows_centre, make_centre_slowing, slow_scalar, slow_tangential

  type :: centre_slowing
    real(dp), allocatable :: spacing(:)  ! h of each layer that is slowed in this way, and zero for the others
    type(surface_filter) :: centres, corners
  end type centre_slowing

  !> h is at most this share of the angular spacing at the outer wall, or resolved waves would be slowed.
  real(dp), parameter :: widest = 0.4_dp

contains

  !> Whether the domain has a centre that can be slowed.
  pure logical function slows_centre(m)
    type(mesh_type), intent(in) :: m

    slows_centre = m%ends(1, along_r) == singular_end .and. any(m%ends(:, along_colat) == singular_end)
  end function slows_centre

  subroutine make_centre_slowing(m, library, wanted, s, failed)
    type(mesh_type), intent(in) :: m
    type(dense_library), intent(in) :: library
    logical, intent(in) :: wanted
    type(centre_slowing), intent(out) :: s
    logical, intent(inout) :: failed
    real(dp) :: angle, largest
    integer :: k

    allocate (s%spacing(m%first:m%last), source=0.0_dp)
    if (.not. wanted .or. .not. slows_centre(m)) return
    angle = sum(m%dth(1:m%nc))/m%nc
    largest = 0
    do k = m%first, m%last
      if (m%rc(k)*angle >= min(m%dr(k), widest*m%rf(m%nr)*angle)) cycle
      s%spacing(k) = min(m%dr(k), widest*m%rf(m%nr)*angle)
      largest = max(largest, real(cutoff(s, m%rf(k), k), dp))
    end do
    if (largest <= 0) return
    call make_filter(m, library, .false., largest, s%centres, failed)
    call make_filter(m, library, .true., largest, s%corners, failed)
  end subroutine make_centre_slowing

  pure real(wp) function cutoff(s, r, k)
    type(centre_slowing), intent(in) :: s
    real(dp), intent(in) :: r
    integer, intent(in) :: k

    cutoff = real((1.5_dp + r/s%spacing(k))**2, wp)
  end function cutoff

  !> For u_r or a scalar. `spare` and `bundle` are scratch.
  pure subroutine slow_scalar(m, s, plan, field, k, tendency, spare, bundle)
    type(mesh_type), intent(in) :: m
    type(centre_slowing), intent(in) :: s
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: field, k
    real(wp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: tendency, spare
    real(wp), intent(out) :: bundle(lanes, m%nl, 2)

    call apply_filter(m, s%centres, plan, cutoff(s, merge(m%rf(k), m%rc(k), field == along_r), k), 1, tendency, spare, bundle)
  end subroutine slow_scalar

  !> For the tendencies of u_colat and u_lon. The last four arrays are scratch.
  pure subroutine slow_tangential(m, s, plan, k, v, w, source, swirl, spare, bundle)
    type(mesh_type), intent(in) :: m
    type(centre_slowing), intent(in) :: s
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: k
    real(wp), intent(inout), dimension(0:m%ld - 1, 0:m%nc + 1) :: v, w, source, swirl, spare
    real(wp), intent(out) :: bundle(lanes, m%nl, 2)
    real(wp) :: sf(0:m%nc + 1), sc(0:m%nc + 1)
    integer :: j

    sf = real(m%sf, wp)
    sc = real(m%sc, wp)
    associate (n => m%nl)
      w(0, :) = w(n, :)
      v(n + 1, :) = v(1, :)
      do j = 1, m%nc
        source(1:n, j) = (sf(j)*v(1:n, j) - sf(j - 1)*v(1:n, j - 1) + real(m%dth(j)/m%dlon, wp)*(w(1:n, j) - w(0:n - 1, j))) &
                         *real(m%per_dcos(j), wp)
      end do
      swirl(:, 0) = 0
      swirl(:, m%nc) = 0
      ! The ghost rings of w are zero, which leaves the circulation round each polar cap.
      do j = s%corners%j0, s%corners%j1
        swirl(1:n, j) = (sc(j + 1)*w(1:n, j + 1) - sc(j)*w(1:n, j) - real(m%dthc(j)/m%dlon, wp)*(v(2:n + 1, j) - v(1:n, j))) &
                        *(1/s%corners%area(j))
      end do
      w(0, :) = 0
      v(n + 1, :) = 0
      call apply_filter(m, s%centres, plan, cutoff(s, m%rc(k), k), 2, source, spare, bundle)
      call apply_filter(m, s%corners, plan, cutoff(s, m%rc(k), k), 2, swirl, spare, bundle)
      call wrap_surface(m, source)
      call wrap_surface(m, swirl)
      do j = 1, m%nc
        w(1:n, j) = (swirl(1:n, j - 1) - swirl(1:n, j))*real(m%per_dth(j), wp) &
                    - (source(2:n + 1, j) - source(1:n, j))*real(m%per_sc(j)*m%per_dlon, wp)
        if (j == m%nc) exit
        v(1:n, j) = (swirl(1:n, j) - swirl(0:n - 1, j))*real(m%per_sf(j)*m%per_dlon, wp) &
                    - (source(1:n, j + 1) - source(1:n, j))*real(m%per_dthc(j), wp)
      end do
    end associate
  end subroutine slow_tangential
end module sph_centre_slowing
