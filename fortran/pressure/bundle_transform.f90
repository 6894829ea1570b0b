!> Carries a bundle of consecutive rings into and out of the spectrum of the Poisson solver.
!> Each transform prefetches the part of the spectrum that is needed next.
module sph_bundle_transform
  use sph_arrays, only: copy
  use sph_cache, only: prefetch_stream, stream_from
  use sph_dense, only: multiply
  use sph_fft, only: analyse, fft_plan, synthesise
  use sph_kinds, only: int64, lanes, wp
  use sph_mesh, only: along_lon, mesh_type
  use sph_poisson, only: padded_modes, poisson_type
  use sph_rings, only: consecutive_rings, gather_rings, scatter_rings
  use sph_small_product, only: small_product, suits_small_product
  implicit none
  private
  public :: transform_bundle, restore_bundle

contains

  !> Takes the net outflow of bundle b of layer k into the spectrum. `bundle` is scratch.
  subroutine transform_bundle(m, p, plan, b, k, outflow, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: b, k
    real(wp), intent(in) :: outflow(0:m%ld - 1, lanes)
    real(wp), intent(inout), target :: bundle(lanes, m%nl, 2)
    real(wp), pointer, contiguous :: modes(:, :), home(:, :)
    type(prefetch_stream) :: upcoming
    integer :: owner

    modes => bundle(:, :, 2)
    if (ubound(p%mode_ends, 1) == 1) modes => place(m, p, 1, b, k)
    call gather_rings(m%nl, consecutive_rings(m%ld, 0, lanes), outflow, bundle)
    if (m%periodic(along_lon)) then
      upcoming = stream_from(p%modal(1, p%first_mode, b, k))
      call analyse(plan, bundle(:, :, 1), modes, upcoming)
    else
      call multiply_rings(p, m%nl, p%lon_vectors(:, :, 1), bundle(:, :, 1), modes)
    end if
    if (ubound(p%mode_ends, 1) == 1) return
    do owner = 1, ubound(p%mode_ends, 1)
      home => place(m, p, owner, b, k)
      call copy(size(home), bundle(1, p%mode_ends(owner - 1) + 1, 2), home)
    end do
  end subroutine transform_bundle

  !> Takes its potential out of the spectrum, without the ghosts. `bundle` is scratch.
  subroutine restore_bundle(m, p, plan, b, k, potential, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: b, k
    real(wp), intent(inout) :: potential(0:m%ld - 1, lanes)
    real(wp), intent(inout), target :: bundle(lanes, m%nl, 2)
    real(wp), pointer, contiguous :: modes(:, :), home(:, :)
    type(prefetch_stream) :: upcoming
    integer :: owner

    if (ubound(p%mode_ends, 1) == 1) then
      modes => place(m, p, 1, b, k)
    else
      modes => bundle(:, :, 2)
      do owner = 1, ubound(p%mode_ends, 1)
        home => place(m, p, owner, b, k)
        call copy(size(home), home, bundle(1, p%mode_ends(owner - 1) + 1, 2))
      end do
    end if
    if (m%periodic(along_lon)) then
      upcoming = stream_from(p%modal(1, p%first_mode, b, max(1, k - 1)))
      call synthesise(plan, modes, bundle(:, :, 1), upcoming)
    else
      call multiply_rings(p, m%nl, p%lon_vectors(:, :, 2), modes, bundle(:, :, 1))
    end if
    call scatter_rings(m%nl, consecutive_rings(m%ld, 0, lanes), bundle, potential)
  end subroutine restore_bundle

  !> What stands for the FFT between side faces.
  subroutine multiply_rings(p, n, matrix, from, to)
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: n
    real(wp), intent(in) :: matrix(n, n), from(lanes, n)
    real(wp), intent(inout) :: to(lanes, n)

    if (suits_small_product(lanes, n)) then
      call small_product(lanes, n, n, from, matrix, n, to, lanes, from(1, 1), 0, 0, 0)
    else
      call multiply(p%library, "NN", lanes, n, n, from, lanes, matrix, n, to, lanes)
    end if
  end subroutine multiply_rings

  !> Where bundle b of layer k lies, for the modes that the process `owner` solves.
  function place(m, p, owner, b, k) result(home)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: owner, b, k
    real(wp), pointer, contiguous :: home(:, :)
    integer(int64) :: before

    if (p%mode_ends(owner) == p%last_mode) then
      home => p%modal(:, :p%last_mode, b, k)
    else
      before = p%bundles*(p%outbox_modes(owner)*(m%last - m%first + 2_int64)) &
               + padded_modes(p, owner)*(p%bundles*int(k - m%first, int64) + b - 1)
      home(1:lanes, 1:p%mode_ends(owner) - p%mode_ends(owner - 1)) => p%outbox(1 + lanes*before:)
    end if
  end function place
end module sph_bundle_transform
