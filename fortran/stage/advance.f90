!> The phase of a stage before the Poisson solve. It finishes the radial sweep, which leaves the provisional fields, and
!> transforms their divergence. It runs down through a slab and keeps a private copy of u_r under it, so it waits for no neighbour.
module sph_advance
  use sph_arrays, only: accumulate, copy
  use sph_boundaries, only: set_side_faces
  use sph_cache, only: lead, line, prefetch
  use sph_cell_faces, only: cell_faces, faces_of
  use sph_kinds, only: dp, wp
  use sph_layer_transform, only: transform_layer
  use sph_mesh, only: along_colat, along_lon, along_r, has_face, mesh_type
  use sph_mirror, only: wrap_edges, wrap_ring, wrap_surface
  use sph_projection, only: net_outflow, outflow_run
  use sph_slab_solver, only: enter_top, substitute_run
  use sph_state, only: flow_state, plane_span, slab_type
  implicit none
  private
  public :: advance_slab, settle_slab, diverge_slab

contains

  subroutine advance_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    real(wp) :: backward(s%nf), carry(s%nf)
    integer :: k, field

    associate (m => s%mesh, slab => s%slabs(number))
      if (slab%bottom > 1) call advance_below(s, number, -1.0_wp, s%fields(:, :, slab%bottom, along_r), slab%below)
      do k = slab%top, slab%bottom, -1
        do field = 1, s%nf
          call add_at_ends(s, number, field, k, slab%held(:, :, field), slab%eliminated(:, :, field), s%fields(:, :, k, field))
          backward(field) = s%diffusion(field)%radial_factors%rows%backward(k)
          carry(field) = s%diffusion(field)%radial_factors%carry(k)
        end do
        if (k < slab%top) then
          call substitute_layer(m, s%nf, k, backward, carry, s%reports(:, :, :, number), s%fields, slab%surfaces(:, :, 1))
          if (k + 1 == m%nr) call find_outflow(s, slab, k + 1, s%fields(:, :, k, along_r))  ! again, with the outer face set
          call transform_layer(m, s%poisson, s%plan, k + 1, slab%surfaces(:, :, 1), slab%surfaces(:, :, 2), slab%bundle)
        end if
        call close_sides(s, k, k < slab%top)
      end do
      if (slab%bottom > 1) then
        call advance_below(s, number, 1.0_wp, s%fields(:, :, slab%bottom, along_r), slab%below)
      else if (has_face(m, 1, along_r)) then
        call set_radial_face(s, 1, s%fields(:, :, 1, along_r), slab%below)
      end if
      call find_outflow(s, slab, slab%bottom, slab%below)
      call transform_layer(m, s%poisson, s%plan, slab%bottom, slab%surfaces(:, :, 1), slab%surfaces(:, :, 2), slab%bundle)
    end associate
  end subroutine advance_slab

  !> The first half of advance_slab alone: it finishes the radial sweep, and leaves the boundary faces as they were.
  subroutine settle_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    integer :: k, field

    associate (slab => s%slabs(number))
      do field = s%first_field, s%nf
        do k = slab%top, slab%bottom, -1
          call add_at_ends(s, number, field, k, slab%held(:, :, field), slab%eliminated(:, :, field), s%fields(:, :, k, field))
          if (k < slab%top) call substitute_surface(s, number, field, k, s%fields(:, :, k + 1, field), s%fields(:, :, k, field))
          call wrap_surface(s%mesh, s%fields(:, :, k, field))
        end do
      end do
    end associate
  end subroutine settle_slab

  subroutine substitute_surface(s, number, field, k, above, here)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: number, field, k
    real(wp), intent(in) :: above(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(wp), intent(inout) :: here(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    associate (factors => s%diffusion(field)%radial_factors, n => plane_span(s%mesh))
      call accumulate(n, factors%carry(k), s%reports(:, 1, field, number), here(1, 1))
      call accumulate(n, factors%rows%backward(k), above(1, 1), here(1, 1))
    end associate
  end subroutine substitute_surface

  !> The second half alone: it sets the boundary faces, and transforms the divergence. The halos must be up to date.
  subroutine diverge_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    integer :: k

    associate (m => s%mesh, slab => s%slabs(number))
      call copy(size(slab%below), s%fields(:, :, slab%bottom - 1, along_r), slab%below)
      if (slab%bottom == 1 .and. has_face(m, 1, along_r)) call set_radial_face(s, 1, s%fields(:, :, 1, along_r), slab%below)
      do k = slab%bottom, slab%top
        call close_sides(s, k, .false.)
        if (k == slab%bottom) call find_outflow(s, slab, k, slab%below)
        if (k > slab%bottom) call find_outflow(s, slab, k, s%fields(:, :, k - 1, along_r))
        call transform_layer(m, s%poisson, s%plan, k, slab%surfaces(:, :, 1), slab%surfaces(:, :, 2), slab%bundle)
      end do
    end associate
  end subroutine diverge_slab

  !> Adds to the bottom layer of a field what was held back from it, and completes the top layer. It leaves the others alone.
  subroutine add_at_ends(s, number, field, k, held, eliminated, here)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: number, field, k
    real(wp), intent(in), dimension(0:s%mesh%ld - 1, 0:s%mesh%nc + 1) :: held, eliminated
    real(wp), intent(inout) :: here(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    associate (slab => s%slabs(number), n => plane_span(s%mesh))
      if (k == slab%bottom .and. k > 1) call accumulate(n, 1.0_wp, held(1, 1), here(1, 1))
      if (k < slab%top) return
      call accumulate(n, 1.0_wp, eliminated(1, 1), here(1, 1))
      call enter_top(s%diffusion(field)%radial_factors, k, n, s%reports(:, 1, field, number), s%reports(:, 2, field, number), &
                     here(1, 1))
    end associate
  end subroutine add_at_ends

  !> Substitutes layer k of every field, and wraps its rings of u_lon and the scalars. The memory sets the pace, so the net
  !> outflow of the layer above comes for free. It leaves junk in the padding of `outflow`.
  pure subroutine substitute_layer(m, nf, k, backward, carry, reports, f, outflow)
    type(mesh_type), intent(in) :: m
    integer, value :: nf, k
    real(wp), intent(in) :: backward(nf), carry(nf)
    real(wp), intent(in), contiguous :: reports(:, :, :)
    real(wp), intent(inout) :: f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, nf), outflow(0:m%ld - 1, 0:m%nc + 1)
    type(cell_faces) :: c
    logical :: entering
    integer :: i, j, field

    entering = any(abs(carry) > 0)
    do j = 1, m%nc
      c = faces_of(m, 1.0_dp, j, k + 1)
      do i = 1, m%ld, line
        if (entering) then
          do field = 1, nf
            call substitute_run(line, carry(field), reports(i + (j - 1)*m%ld:, 1, field), f(i, j, k, field))
          end do
        end if
        do field = 1, 3  ! apart from the scalars, so that it is unrolled
          call prefetch(f(i, j, k, field), lead)
          call substitute_run(line, backward(field), f(i, j, k + 1, field), f(i, j, k, field))
        end do
        do field = 4, nf
          call prefetch(f(i, j, k, field), lead)
          call substitute_run(line, backward(field), f(i, j, k + 1, field), f(i, j, k, field))
        end do
        call outflow_run(line, c, f(i, j, k, along_r), f(i, j, k + 1, along_r), f(i, j - 1, k + 1, along_colat), &
                         f(i, j, k + 1, along_colat), f(i - 1, j, k + 1, along_lon), outflow(i, j))
      end do
      do field = along_lon, nf
        call wrap_ring(m, f(:, j, k, field))
      end do
    end do
  end subroutine substitute_layer

  !> Sets the side faces of layer k, and the ghosts across the seams that its outflow and the next stage need.
  subroutine close_sides(s, k, rings_wrapped)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: k
    logical, intent(in) :: rings_wrapped
    integer :: field

    call set_side_faces(s%mesh, s%boundaries(:, along_colat, along_colat), s%boundaries(:, along_lon, along_lon), k, &
                        s%fields(:, :, k, along_colat), s%fields(:, :, k, along_lon))
    do field = along_colat, s%nf
      if (rings_wrapped) call wrap_edges(s%mesh, s%fields(:, :, k, field))
      if (.not. rings_wrapped) call wrap_surface(s%mesh, s%fields(:, :, k, field))
    end do
  end subroutine close_sides

  !> The face under the slab changes by what enters from below, plus a share of the change of the bottom face.
  !> Called with sense -1 and the old bottom face, then with sense 1 and the new.
  subroutine advance_below(s, number, sense, bottom, below)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: number
    real(wp), intent(in) :: sense, bottom(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(wp), intent(inout) :: below(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    associate (backward => s%diffusion(along_r)%radial_factors%rows%backward, n => plane_span(s%mesh))
      call accumulate(n, sense*backward(s%slabs(number)%bottom - 1), bottom(1, 1), below(1, 1))
      if (sense > 0) call accumulate(n, 1.0_wp, s%reports(:, 1, along_r, number), below(1, 1))
    end associate
  end subroutine advance_below

  subroutine set_radial_face(s, side, inside, face)
    type(flow_state), intent(in) :: s
    integer, intent(in) :: side
    real(wp), intent(in) :: inside(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)
    real(wp), intent(inout) :: face(0:s%mesh%ld - 1, 0:s%mesh%nc + 1)

    associate (boundary => s%boundaries(side, along_r, along_r), n => s%mesh%nl + 1)
      face(0:n, :) = boundary%slope*inside(0:n, :) + boundary%data
    end associate
  end subroutine set_radial_face

  !> Leaves the net outflow of layer k in the first of slab%surfaces.
  subroutine find_outflow(s, slab, k, u_below)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(in) :: slab
    integer, intent(in) :: k
    real(wp), intent(in), contiguous :: u_below(:, :)

    if (k == s%mesh%nr) call set_radial_face(s, 2, u_below, s%fields(:, :, k, along_r))
    call net_outflow(s%mesh, k, u_below, s%fields(:, :, k, along_r), s%fields(:, :, k, along_colat), &
                     s%fields(:, :, k, along_lon), slab%surfaces(:, :, 1))
  end subroutine find_outflow
end module sph_advance
