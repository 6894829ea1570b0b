!> The metrics round one ring, copied out of the mesh.
!>
!> Functions of one point read these instead of the mesh's arrays. The compiler can then see that they do not
!> change along the ring, and moves every product of them out of the vector loop.
module sph_ring_metrics
  use sph_kinds, only: dp
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: ring_metrics, metrics_at

  !> Named as in mesh_type, and indexed by the offset from the ring's own j or k.
  type :: ring_metrics
    real(dp) :: rf(-1:1), ra(0:1), per_rf, per_rc, per_drc, per_ra(0:1), per_rv
    real(dp) :: sf(-1:1), dcos(0:1), dsin(0:1), dth(0:1), cc, cf, per_sf, per_sc, per_dth, per_dthc, per_dcos, per_dlon
  end type ring_metrics

contains

  pure type(ring_metrics) function metrics_at(m, j, k) result(g)
    type(mesh_type), intent(in) :: m
    integer, value :: j, k

    g%rf(-1) = m%rf(k - 1)
    g%rf(0) = m%rf(k)
    g%rf(1) = m%rf(min(k + 1, m%nr))
    g%ra(0) = m%ra(k)
    g%ra(1) = m%ra(k + 1)
    g%per_rf = m%per_rf(k)
    g%per_rc = m%per_rc(k)
    g%per_drc = m%per_drc(k)
    g%per_ra(0) = m%per_ra(k)
    g%per_ra(1) = m%per_ra(k + 1)
    g%per_rv = m%per_rv(k)
    g%sf(-1) = m%sf(j - 1)
    g%sf(0) = m%sf(j)
    g%sf(1) = m%sf(j + 1)
    g%dcos(0) = m%dcos(j)
    g%dcos(1) = m%dcos(j + 1)
    g%dsin(0) = m%dsin(j)
    g%dsin(1) = m%dsin(j + 1)
    g%dth(0) = m%dth(j)
    g%dth(1) = m%dth(j + 1)
    g%cc = m%cc(j)
    g%cf = m%cf(j)
    g%per_sf = m%per_sf(j)
    g%per_sc = m%per_sc(j)
    g%per_dth = m%per_dth(j)
    g%per_dthc = m%per_dthc(j)
    g%per_dcos = m%per_dcos(j)
    g%per_dlon = m%per_dlon
  end function metrics_at
end module sph_ring_metrics
