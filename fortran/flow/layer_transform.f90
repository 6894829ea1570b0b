!> Carries one layer into and out of the spectrum of the Poisson solver.
module sph_layer_transform
  use sph_dense, only: multiply
  use sph_fft, only: fft_plan, from_modes, to_modes
  use sph_kinds, only: dp, int64, lanes
  use sph_mesh, only: along_lon, mesh_type
  use sph_poisson, only: poisson_type
  use sph_rings, only: consecutive_rings, gather_rings, scatter_rings
  implicit none
  private
  public :: transform_layer, restore_layer

contains

  !> Takes the net outflow of layer k into the spectrum. `spare` and `bundle` are scratch.
  subroutine transform_layer(m, p, plan, k, outflow, spare, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: k
    real(dp), intent(inout) :: outflow(0:m%ld - 1, 0:m%nc + 1), spare(m%nc, m%nl), bundle(lanes, m%nl, 2)
    integer(int64) :: start(lanes)
    integer :: j, at

    if (p%folded) call fold(m, outflow)
    if (m%periodic(along_lon)) then
      do j = 1, m%nc, lanes
        start = consecutive_rings(m%ld, j, m%nc)
        call gather_rings(m%nl, start, outflow, bundle)
        at = 1
        call to_modes(plan, bundle, at)
        call store_modes(m, p, k, j, lanes, bundle(:, :, at), p%spectrum)
      end do
    else
      call multiply(p%library, "TN", m%nc, m%nl, m%nl, outflow(1, 1), m%ld, p%lon_basis%vectors, m%nl, spare, m%nc)
      call store_modes(m, p, k, 1, m%nc, spare, p%spectrum)
    end if
  end subroutine transform_layer

  !> Takes the potential of layer k out of the spectrum, without its ghosts.
  subroutine restore_layer(m, p, plan, k, potential, spare, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: k
    real(dp), intent(inout) :: potential(0:m%ld - 1, 0:m%nc + 1), spare(m%nc, m%nl), bundle(lanes, m%nl, 2)
    integer(int64) :: start(lanes)
    integer :: j, at

    if (m%periodic(along_lon)) then
      do j = 1, m%nc, lanes
        call load_modes(m, p, k, j, lanes, p%spectrum, bundle)
        at = 1
        call from_modes(plan, bundle, at)
        start = consecutive_rings(m%ld, j, m%nc + 1)  ! padding goes to the ghost ring
        call scatter_rings(m%nl, start, bundle(:, :, at), potential)
      end do
    else
      call load_modes(m, p, k, 1, m%nc, p%spectrum, spare)
      call multiply(p%library, "NT", m%nl, m%nc, m%nl, p%lon_basis%vectors, m%nl, spare, m%nc, potential(1, 1), m%ld)
    end if
    if (p%folded) call fold(m, potential)
  end subroutine restore_layer

  !> Leaves north + south in the northern rings and north - south in the southern. It is its own transpose.
  pure subroutine fold(m, f)
    type(mesh_type), intent(in) :: m
    real(dp), intent(inout) :: f(0:m%ld - 1, 0:m%nc + 1)
    real(dp) :: north
    integer :: i, j

    do j = 1, m%nc/2
      !$omp simd
      do i = 1, m%nl
        north = f(i, j)
        f(i, j) = north + f(i, m%nc + 1 - j)
        f(i, m%nc + 1 - j) = north - f(i, m%nc + 1 - j)
      end do
    end do
  end subroutine fold

  pure subroutine store_modes(m, p, k, j, n, modes, spectrum)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: k, j, n
    real(dp), intent(in) :: modes(n, m%nl)
    real(dp), intent(inout), contiguous :: spectrum(:)
    integer(int64) :: at
    integer :: q, l

    do q = 1, m%nl
      at = p%mode_start(q) + (k - m%first)*p%layer_stride(q) + j - 1
      !$omp simd
      do l = 1, n
        spectrum(at + l) = modes(l, q)
      end do
    end do
  end subroutine store_modes

  pure subroutine load_modes(m, p, k, j, n, spectrum, modes)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: k, j, n
    real(dp), intent(in), contiguous :: spectrum(:)
    real(dp), intent(out) :: modes(n, m%nl)
    integer(int64) :: at
    integer :: q, l

    do q = 1, m%nl
      at = p%mode_start(q) + (k - m%first)*p%layer_stride(q) + j - 1
      !$omp simd
      do l = 1, n
        modes(l, q) = spectrum(at + l)
      end do
    end do
  end subroutine load_modes
end module sph_layer_transform
