!> Carries one layer into and out of the spectrum of the Poisson solver.
!> Each transform prefetches the bundle of the spectrum that is needed next.
module sph_layer_transform
  use sph_cache, only: prefetch_stream, stream_from
  use sph_dense, only: multiply
  use sph_fft, only: fft_plan, from_modes, to_modes
  use sph_kinds, only: int64, lanes, pairs, wp
  use sph_mesh, only: along_lon, mesh_type
  use sph_poisson, only: padded_modes, poisson_type
  use sph_rings, only: gather_rings, scatter_rings
  implicit none
  private
  public :: transform_layer, restore_layer

contains

  !> Takes the net outflow of layer k into the spectrum. `modes` and `bundle` are scratch.
  subroutine transform_layer(m, p, plan, k, outflow, modes, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: k
    real(wp), intent(inout) :: outflow(0:m%ld - 1, 0:m%nc + 1), modes(0:m%ld - 1, 0:m%nc + 1), bundle(lanes, m%nl, 2)
    real(wp), pointer, contiguous :: home(:, :)
    type(prefetch_stream) :: upcoming
    integer :: b, at, owner

    outflow(:, m%nc + 1) = 0
    if (.not. m%periodic(along_lon)) then
      call multiply(p%library, "TN", m%nl, m%nc + 1, m%nl, p%lon_vectors, m%nl, outflow(1, 1), m%ld, modes(1, 1), m%ld)
    end if
    do b = 1, p%rows%bundles
      at = 1
      if (m%periodic(along_lon)) then
        call gather_rings(m%nl, m%ld*int(p%rows%rings(:, b), int64), outflow, bundle)
        upcoming = stream_from(p%modal(1, p%first_mode, b, k))
        call to_modes(plan, bundle, at, upcoming)
      else
        call gather_rings(m%nl, m%ld*int(p%rows%rings(:, b), int64), modes, bundle)
      end if
      do owner = 1, ubound(p%mode_ends, 1)
        home => place(m, p, owner, b, k)
        call fold(p%rows%folded, size(home, 2), bundle(1, p%mode_ends(owner - 1) + 1, at), home)
      end do
    end do
  end subroutine transform_layer

  !> Takes the potential of layer k out of the spectrum, without its ghosts. `modes` and `bundle` are scratch.
  subroutine restore_layer(m, p, plan, k, potential, modes, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: k
    real(wp), intent(inout) :: potential(0:m%ld - 1, 0:m%nc + 1), modes(0:m%ld - 1, 0:m%nc + 1), bundle(lanes, m%nl, 2)
    real(wp), pointer, contiguous :: home(:, :)
    type(prefetch_stream) :: upcoming
    integer :: b, at, owner

    do b = 1, p%rows%bundles
      do owner = 1, ubound(p%mode_ends, 1)
        home => place(m, p, owner, b, k)
        call fold(p%rows%folded, size(home, 2), home, bundle(1, p%mode_ends(owner - 1) + 1, 1))
      end do
      at = 1
      if (m%periodic(along_lon)) then
        upcoming = stream_from(p%modal(1, p%first_mode, 1 + mod(b, p%rows%bundles), max(1, k - b/p%rows%bundles)))
        call from_modes(plan, bundle, at, upcoming)
        call scatter_rings(m%nl, m%ld*int(p%rows%rings(:, b), int64), bundle(:, :, at), potential)
      else
        call scatter_rings(m%nl, m%ld*int(p%rows%rings(:, b), int64), bundle, modes)
      end if
    end do
    if (.not. m%periodic(along_lon)) then
      call multiply(p%library, "NN", m%nl, m%nc, m%nl, p%lon_vectors, m%nl, modes(1, 1), m%ld, potential(1, 1), m%ld)
    end if
  end subroutine restore_layer

  !> Where a bundle of layer k goes, for the modes that the process `owner` solves.
  function place(m, p, owner, b, k) result(home)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: owner, b, k
    real(wp), pointer, contiguous :: home(:, :)
    integer(int64) :: before

    if (p%mode_ends(owner) == p%last_mode) then
      home => p%modal(:, :p%last_mode, b, k)
    else
      before = p%rows%bundles*p%outbox_modes(owner)*(m%last - m%first + 2_int64) &
               + padded_modes(p, owner)*(p%rows%bundles*int(k - m%first, int64) + b - 1)
      home(1:lanes, 1:p%mode_ends(owner) - p%mode_ends(owner - 1)) => p%outbox(1 + lanes*before:)
    end if
  end function place

  !> Copies the modes of a bundle; if `folded`, the sum and the difference of its two runs. It is its own transpose.
  pure subroutine fold(folded, modes, from, to)
    logical, value :: folded
    integer, value :: modes
    real(wp), intent(in) :: from(pairs, 2, modes)
    real(wp), intent(out) :: to(pairs, 2, modes)
    real(wp) :: other, own
    integer :: q, l

    other = merge(1, 0, folded)
    own = merge(-1, 1, folded)
    do q = 1, modes
      !$omp simd
      do l = 1, pairs
        to(l, 1, q) = from(l, 1, q) + other*from(l, 2, q)
        to(l, 2, q) = other*from(l, 1, q) + own*from(l, 2, q)
      end do
    end do
  end subroutine fold
end module sph_layer_transform
