!> Values that the mesh itself supplies: across periodic seams, on the poles and at the centre.
!>
!> No flux crosses a pole or the centre, but stencils next to them need the velocity there. It is the mean of
!> mirror points, kept only as far as one Cartesian vector can produce it: the shorter waves in that mean would
!> feed energy to the grid scale. Where the domain has no mirror points, each ray is extrapolated instead.
module sph_mirror
  use sph_kinds, only: dp, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type, singular_end
  implicit none
  private
  public :: mirror_type, make_mirror, wrap_ring, wrap_edges, wrap_surface, fill_poles, fill_centre

  type :: mirror_type
    logical :: at_poles, at_centre  ! whether the mirror points exist
    ! Orthonormal patterns that a uniform vector makes round a pole, and round the centre.
    real(dp), allocatable :: pole_patterns(:, :, :), centre_patterns(:, :, :)
  end type mirror_type

contains

  pure subroutine make_mirror(mesh, mirror)
    type(mesh_type), intent(in) :: mesh
    type(mirror_type), intent(out) :: mirror
    logical :: sideways
    integer :: j

    mirror%at_poles = mesh%periodic(along_lon)
    mirror%at_centre = mirror%at_poles .and. mesh%symmetric .and. .not. mesh%periodic(along_colat)

    ! A periodic wedge admits no flow across its axis.
    sideways = mesh%whole_turn .or. .not. mesh%periodic(along_lon)
    allocate (mirror%pole_patterns(mesh%nl, 1, merge(2, 0, sideways)))
    if (sideways) then
      mirror%pole_patterns(:, 1, 1) = mesh%cos_lc(1:mesh%nl)
      mirror%pole_patterns(:, 1, 2) = mesh%sin_lc(1:mesh%nl)
      call orthonormalise([1.0_dp], mirror%pole_patterns)
    end if
    if (mesh%ends(1, along_r) /= singular_end) return
    allocate (mirror%centre_patterns(mesh%nl, mesh%nc, merge(3, 1, sideways)))
    do j = 1, mesh%nc
      mirror%centre_patterns(:, j, 1) = mesh%cc(j)
      if (.not. sideways) cycle
      mirror%centre_patterns(:, j, 2) = mesh%sc(j)*mesh%cos_lc(1:mesh%nl)
      mirror%centre_patterns(:, j, 3) = mesh%sc(j)*mesh%sin_lc(1:mesh%nl)
    end do
    call orthonormalise(mesh%dcos(1:mesh%nc), mirror%centre_patterns)
  end subroutine make_mirror

  !> Gram-Schmidt with a weight for each ring. A pattern that the mesh cannot tell from the others is dropped.
  pure subroutine orthonormalise(weight, patterns)
    real(dp), intent(in) :: weight(:)
    real(dp), intent(inout) :: patterns(:, :, :)
    real(dp) :: norm
    integer :: a, b

    do a = 1, size(patterns, 3)
      do b = 1, a - 1
        norm = sum(weight*sum(patterns(:, :, a)*patterns(:, :, b), 1))
        patterns(:, :, a) = patterns(:, :, a) - norm*patterns(:, :, b)
      end do
      norm = sum(weight*sum(patterns(:, :, a)**2, 1))
      if (norm < 1e-20_dp*sum(weight)) then
        patterns(:, :, a) = 0
      else
        patterns(:, :, a) = patterns(:, :, a)/sqrt(norm)
      end if
    end do
  end subroutine orthonormalise

  !> Fills the ghosts of one surface across the periodic seams.
  pure subroutine wrap_surface(mesh, f)
    type(mesh_type), intent(in) :: mesh
    real(wp), intent(inout) :: f(0:mesh%ld - 1, 0:mesh%nc + 1)
    integer :: j

    do j = 1, mesh%nc - 1
      call wrap_ring(mesh, f(:, j))
    end do
    call wrap_edges(mesh, f)
  end subroutine wrap_surface

  !> The same for one ring, which is quicker while that is in cache.
  pure subroutine wrap_ring(mesh, ring)
    type(mesh_type), intent(in) :: mesh
    real(wp), intent(inout) :: ring(0:mesh%nl + 1)

    if (.not. mesh%periodic(along_lon)) return
    ring(0) = ring(mesh%nl)
    ring(mesh%nl + 1) = ring(1)
  end subroutine wrap_ring

  !> And for the rest of a surface whose rings 1..nc - 1 are wrapped.
  pure subroutine wrap_edges(mesh, f)
    type(mesh_type), intent(in) :: mesh
    real(wp), intent(inout) :: f(0:mesh%ld - 1, 0:mesh%nc + 1)
    integer :: i

    if (mesh%periodic(along_colat)) then
      do i = 0, mesh%nl + 1
        f(i, 0) = f(i, mesh%nc)
        f(i, mesh%nc + 1) = f(i, 1)
      end do
    end if
    call wrap_ring(mesh, f(:, 0))
    call wrap_ring(mesh, f(:, mesh%nc))
    call wrap_ring(mesh, f(:, mesh%nc + 1))
  end subroutine wrap_edges

  !> Sets u_colat on the poles of one surface.
  pure subroutine fill_poles(mesh, mirror, v)
    type(mesh_type), intent(in) :: mesh
    type(mirror_type), intent(in) :: mirror
    real(wp), intent(inout) :: v(0:mesh%ld - 1, 0:mesh%nc + 1)
    real(dp) :: reach, amount
    integer :: side, pole, near, far, a

    do side = 1, 2
      if (mesh%ends(side, along_colat) /= singular_end) cycle
      pole = merge(0, mesh%nc, side == 1)
      near = merge(1, mesh%nc - 1, side == 1)
      far = 2*near - pole
      reach = merge(0.0_dp, mesh%dth(max(pole, near))/mesh%dth(max(near, far)), mirror%at_poles)
      v(1:mesh%nl, pole) = 0
      do a = 1, size(mirror%pole_patterns, 3)
        amount = sum(mirror%pole_patterns(:, 1, a)*((1 + reach)*v(1:mesh%nl, near) - reach*v(1:mesh%nl, far)))
        v(1:mesh%nl, pole) = v(1:mesh%nl, pole) + real(amount*mirror%pole_patterns(:, 1, a), wp)
      end do
    end do
  end subroutine fill_poles

  !> Sets u_r at the centre, layer 0, from the two radial faces next to it.
  pure subroutine fill_centre(mesh, mirror, u)
    type(mesh_type), intent(in) :: mesh
    type(mirror_type), intent(in) :: mirror
    real(wp), intent(inout) :: u(0:mesh%ld - 1, 0:mesh%nc + 1, 0:2)
    real(dp) :: reach, amount
    integer :: j, a

    associate (nl => mesh%nl, nc => mesh%nc)
      reach = merge(0.0_dp, mesh%dr(1)/mesh%dr(2), mirror%at_centre)
      u(1:nl, 1:nc, 0) = 0
      do a = 1, size(mirror%centre_patterns, 3)
        amount = 0
        do j = 1, nc
          amount = amount + mesh%dcos(j)*sum(mirror%centre_patterns(:, j, a) &
                                             *((1 + reach)*u(1:nl, j, 1) - reach*u(1:nl, j, 2)))
        end do
        u(1:nl, 1:nc, 0) = u(1:nl, 1:nc, 0) + real(amount*mirror%centre_patterns(:, :, a), wp)
      end do
    end associate
  end subroutine fill_centre
end module sph_mirror
