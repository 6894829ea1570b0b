!> Carries one layer into and out of the spectrum of the Poisson solver.
!> The modes pass through a scratch surface, so that the spectrum itself is read and written in long runs.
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

  !> Takes the net outflow of layer k into the spectrum. `modes` and `bundle` are scratch.
  subroutine transform_layer(m, p, plan, k, outflow, modes, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: k
    real(dp), intent(inout) :: outflow(0:m%ld - 1, 0:m%nc + 1), modes(lanes, p%rows/lanes, m%nl), bundle(lanes, m%nl, 2)
    integer(int64) :: start(lanes)
    real(dp), pointer, contiguous :: home(:, :)
    integer :: b, at, owner

    if (p%folded) call fold(m, outflow)
    if (m%periodic(along_lon)) then
      do b = 1, size(modes, 2)
        start = consecutive_rings(m%ld, (b - 1)*lanes + 1, m%nc)
        call gather_rings(m%nl, start, outflow, bundle)
        at = 1
        call to_modes(plan, bundle, at)
        modes(:, b, :) = bundle(:, :, at)
      end do
    else
      call multiply(p%library, "TN", m%nc, m%nl, m%nl, outflow(1, 1), m%ld, p%lon_basis%vectors, m%nl, modes, p%rows)
    end if
    do owner = 1, ubound(p%mode_ends, 1)
      home => place(m, p, owner, k)
      call copy(size(home), modes(1, 1, p%mode_ends(owner - 1) + 1), home)
    end do
  end subroutine transform_layer

  !> Takes the potential of layer k out of the spectrum, without its ghosts.
  subroutine restore_layer(m, p, plan, k, potential, modes, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: k
    real(dp), intent(inout) :: potential(0:m%ld - 1, 0:m%nc + 1), modes(lanes, p%rows/lanes, m%nl), bundle(lanes, m%nl, 2)
    integer(int64) :: start(lanes)
    real(dp), pointer, contiguous :: home(:, :)
    integer :: b, at, owner

    do owner = 1, ubound(p%mode_ends, 1)
      home => place(m, p, owner, k)
      call copy(size(home), home, modes(1, 1, p%mode_ends(owner - 1) + 1))
    end do
    if (m%periodic(along_lon)) then
      do b = 1, size(modes, 2)
        bundle(:, :, 1) = modes(:, b, :)
        at = 1
        call from_modes(plan, bundle, at)
        start = consecutive_rings(m%ld, (b - 1)*lanes + 1, m%nc + 1)  ! padding goes to the ghost ring
        call scatter_rings(m%nl, start, bundle(:, :, at), potential)
      end do
    else
      call multiply(p%library, "NT", m%nl, m%nc, m%nl, p%lon_basis%vectors, m%nl, modes, p%rows, potential(1, 1), m%ld)
    end if
    if (p%folded) call fold(m, potential)
  end subroutine restore_layer

  !> Where the modes of layer k go that the process `owner` solves.
  function place(m, p, owner, k) result(home)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: owner, k
    real(dp), pointer, contiguous :: home(:, :)
    integer(int64) :: before, modes

    before = p%mode_ends(owner - 1)
    modes = p%mode_ends(owner) - before
    if (before + 1 == p%first_mode) then
      home => p%modal(:, :, k)
    else
      if (before >= p%last_mode) before = before - size(p%modal, 2)
      home(1:p%rows, 1:modes) => p%outbox(1 + p%rows*(before*(m%last - m%first + 2) + modes*(k - m%first)):)
    end if
  end function place

  pure subroutine copy(n, from, to)
    integer, intent(in) :: n
    real(dp), intent(in) :: from(n)
    real(dp), intent(out) :: to(n)

    to = from
  end subroutine copy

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
end module sph_layer_transform
