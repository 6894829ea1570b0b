!> The coefficient that the implicit factors hold. Where the true one jumps, they would be far from commuting, and their product
!> unstable. So they hold its envelope: the least field above it that changes by at most `steepest` from cell to cell.
!> That alters neither a steady state nor the order in time, and a smooth coefficient is its own envelope.
module sph_envelope
  use sph_kinds, only: wp
  use sph_mesh, only: along_colat, along_lon, mesh_type
  implicit none
  private
  public :: survey, envelop_angles, envelop_radius

  real(wp), parameter :: steepest = 2

contains

  !> Whether this process's part of a coefficient needs an envelope. Of a viscosity, it also takes the fourth root.
  subroutine survey(m, threads, c, rough, root)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: threads
    real(wp), intent(in) :: c(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    logical, intent(out) :: rough
    real(wp), intent(inout), optional :: root(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(wp) :: excess
    integer :: i, j, k

    excess = 0
    !$omp parallel do num_threads(threads) reduction(max:excess)
    do k = m%first - 1, m%last + 1
      do j = 0, m%nc + 1
        if (present(root)) root(:m%nl + 1, j, k) = sqrt(sqrt(c(:m%nl + 1, j, k)))
        if (j == 0 .or. j > m%nc .or. k < m%first) cycle
        !$omp simd reduction(max:excess)
        do i = 1, m%nl
          excess = max(excess, c(i, j, k) - steepest*min(c(i - 1, j, k), c(i, j - 1, k), c(i, j, k - 1)), &
                       max(c(i - 1, j, k), c(i, j - 1, k), c(i, j, k - 1)) - steepest*c(i, j, k))
        end do
      end do
    end do
    rough = excess > 0
  end subroutine survey

  !> The share of a value that its neighbours must have at least, if it is a coefficient's fourth `root` or not.
  pure real(wp) function least_share(root)
    logical, intent(in) :: root

    least_share = merge(1/sqrt(sqrt(steepest)), 1/steepest, root)
  end function least_share

  !> Within each layer. It leaves the ghosts and halos to the caller.
  subroutine envelop_angles(m, threads, root, c, bound)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: threads
    logical, intent(in) :: root
    real(wp), intent(in) :: c(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    real(wp), intent(inout) :: bound(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    integer :: j, k

    !$omp parallel do num_threads(threads)
    do k = m%first, m%last
      bound(:, :, k) = c(:, :, k)
      do j = 1, m%nc
        if (is_even(m%nl, least_share(root), c(:, j, k))) cycle
        call envelop_rows(1, m%nl, m%periodic(along_lon), least_share(root), bound(1, j, k))
      end do
      call envelop_rows(m%ld, m%nc, m%periodic(along_colat), least_share(root), bound(0, 1, k))
    end do
  end subroutine envelop_angles

  pure logical function is_even(n, share, ring)
    integer, intent(in) :: n
    real(wp), intent(in) :: share, ring(0:n)
    real(wp) :: excess
    integer :: i

    excess = 0
    !$omp simd reduction(max:excess)
    do i = 1, n
      excess = max(excess, share*ring(i - 1) - ring(i), share*ring(i) - ring(i - 1))
    end do
    is_even = excess <= 0
  end function is_even

  pure subroutine envelop_rows(width, n, periodic, share, rows)
    integer, intent(in) :: width, n
    logical, intent(in) :: periodic
    real(wp), intent(in) :: share
    real(wp), intent(inout) :: rows(width, n)
    integer :: j

    do j = 2, n
      rows(:, j) = max(rows(:, j), share*rows(:, j - 1))
    end do
    do j = n - 1, 1, -1
      rows(:, j) = max(rows(:, j), share*rows(:, j + 1))
    end do
    if (.not. periodic) return
    if (any(rows(:, 1) < share*rows(:, n))) then
      do j = 1, n - 1
        rows(:, j) = max(rows(:, j), share*rows(:, merge(n, j - 1, j == 1)))
      end do
    end if
    if (any(rows(:, n) < share*rows(:, 1))) then
      do j = n, 2, -1
        rows(:, j) = max(rows(:, j), share*rows(:, merge(1, j + 1, j == n)))
      end do
    end if
  end subroutine envelop_rows

  !> From halo to halo. `raised` tells whether the first or the last layer has changed, which a neighbour must then learn.
  subroutine envelop_radius(m, threads, root, bound, raised)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: threads
    logical, intent(in) :: root
    real(wp), intent(inout) :: bound(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1)
    logical, intent(out) :: raised
    real(wp) :: ends(m%nl, 2), share
    integer :: j, k

    share = least_share(root)
    raised = .false.
    !$omp parallel do num_threads(threads) private(ends) reduction(.or.:raised)
    do j = 1, m%nc
      ends = bound(1:m%nl, j, [m%first, m%last])
      do k = m%first, m%last
        bound(1:m%nl, j, k) = max(bound(1:m%nl, j, k), share*bound(1:m%nl, j, k - 1))
      end do
      do k = m%last, m%first, -1
        bound(1:m%nl, j, k) = max(bound(1:m%nl, j, k), share*bound(1:m%nl, j, k + 1))
      end do
      raised = raised .or. any(bound(1:m%nl, j, m%first) > ends(:, 1) .or. bound(1:m%nl, j, m%last) > ends(:, 2))
    end do
  end subroutine envelop_radius
end module sph_envelope
