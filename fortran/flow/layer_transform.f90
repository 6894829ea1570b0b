!> Carries one layer into and out of the spectrum of the Poisson solver.
!> A bundle touches short runs all over a layer of the spectrum, so each transform prefetches a part of the next layer down.
module sph_layer_transform
  use sph_dense, only: multiply
  use sph_fft, only: fft_plan, from_modes, to_modes
  use sph_kinds, only: dp, int64, lanes
  use sph_mesh, only: along_lon, mesh_type
  use sph_poisson, only: padded_modes, poisson_type
  use sph_rings, only: consecutive_rings, gather_rings, scatter_rings
  implicit none
  private
  public :: transform_layer, restore_layer

contains

  !> Takes the net outflow of layer k into the spectrum. `bundle` is scratch.
  subroutine transform_layer(m, p, plan, k, outflow, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: k
    real(dp), intent(inout) :: outflow(0:m%ld - 1, 0:m%nc + 1), bundle(lanes, m%nl, 2)
    real(dp), pointer, contiguous :: home(:, :), upcoming(:)
    integer :: j, at, owner

    if (p%folded) call fold(m, outflow)
    if (.not. m%periodic(along_lon)) then
      do owner = 1, ubound(p%mode_ends, 1)
        home => place(m, p, owner, k)
        call multiply(p%library, "TN", m%nc, size(home, 2), m%nl, outflow(1, 1), m%ld, &
                      p%lon_basis%vectors(1, p%mode_ends(owner - 1) + 1), m%nl, home, p%rows)
      end do
      return
    end if
    do j = 1, m%nc, lanes
      call gather_rings(m%nl, consecutive_rings(m%ld, j, m%nc), outflow, bundle)
      at = 1
      upcoming => share_below(p, j, k)
      call to_modes(plan, bundle, at, upcoming)
      do owner = 1, ubound(p%mode_ends, 1)
        home => place(m, p, owner, k)
        call copy_lanes(size(home, 2), bundle(1, p%mode_ends(owner - 1) + 1, at), lanes, 1, home, p%rows, j)
      end do
    end do
  end subroutine transform_layer

  !> Takes the potential of layer k out of the spectrum, without its ghosts. `modes` and `bundle` are scratch.
  subroutine restore_layer(m, p, plan, k, potential, modes, bundle)
    type(mesh_type), intent(in) :: m
    type(poisson_type), intent(in) :: p
    type(fft_plan), intent(in) :: plan
    integer, intent(in) :: k
    real(dp), intent(inout) :: potential(0:m%ld - 1, 0:m%nc + 1), modes(p%rows, m%nl), bundle(lanes, m%nl, 2)
    real(dp), pointer, contiguous :: home(:, :), upcoming(:)
    integer :: j, at, owner

    if (m%periodic(along_lon)) then
      do j = 1, m%nc, lanes
        do owner = 1, ubound(p%mode_ends, 1)
          home => place(m, p, owner, k)
          call copy_lanes(size(home, 2), home, p%rows, j, bundle(1, p%mode_ends(owner - 1) + 1, 1), lanes, 1)
        end do
        at = 1
        upcoming => share_below(p, j, k)
        call from_modes(plan, bundle, at, upcoming)
        ! Padding goes to the ghost ring.
        call scatter_rings(m%nl, consecutive_rings(m%ld, j, m%nc + 1), bundle(:, :, at), potential)
      end do
    else
      do owner = 1, ubound(p%mode_ends, 1)
        home => place(m, p, owner, k)
        modes(:, p%mode_ends(owner - 1) + 1:p%mode_ends(owner)) = home
      end do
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
    integer(int64) :: before

    if (p%mode_ends(owner) == p%last_mode) then
      home => p%modal(:, :p%last_mode, k)
    else
      before = p%outbox_modes(owner)*(m%last - m%first + 2_int64) + padded_modes(p, owner)*(k - m%first)
      home(1:p%rows, 1:p%mode_ends(owner) - p%mode_ends(owner - 1)) => p%outbox(1 + p%rows*before:)
    end if
  end function place

  !> The part of the layer under k that the bundle from ring j on prefetches.
  function share_below(p, j, k) result(share)
    type(poisson_type), intent(in) :: p
    integer, intent(in) :: j, k
    real(dp), pointer, contiguous :: share(:)

    associate (modes => size(p%modal, 2))
      share(1:p%rows*modes) => p%modal(:, :, max(k - 1, 1))
      share => share(modes*(j - 1) + 1:modes*(j - 1 + lanes))
    end associate
  end function share_below

  !> Copies a bundle's worth of rows, which start at `from_row` and at `to_row`.
  pure subroutine copy_lanes(modes, from, from_rows, from_row, to, to_rows, to_row)
    integer, value :: modes, from_rows, from_row, to_rows, to_row
    real(dp), intent(in) :: from(from_rows, modes)
    real(dp), intent(inout) :: to(to_rows, modes)
    integer :: q, l

    do q = 1, modes
      !$omp simd
      do l = 0, lanes - 1
        to(to_row + l, q) = from(from_row + l, q)
      end do
    end do
  end subroutine copy_lanes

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
