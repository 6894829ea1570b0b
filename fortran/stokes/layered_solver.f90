!> The direct solver for a viscosity that depends on the radius alone: a band matrix in radius for each harmonic.
!> The viscosity changes with every step, so the matrices are factored as they are used, once for the modes of an order.
module sph_layered_solver
  use sph_chords, only: chord_metrics, close_cells, close_faces
  use sph_harmonics, only: from_harmonics, harmonics_type, to_harmonics
  use sph_kinds, only: dp, lanes, wp
  use sph_radial_forms, only: exception, lateral, radial_form
  use sph_stokes_state, only: poloidal, potential_space, slab_of, stokes_state
  use sph_surface_transform, only: modes_to_surface
  implicit none
  private
  public :: solve_modes, restore_potential

  !> How near an eigenvalue must come to the exceptional one.
  real(dp), parameter :: near = 1e-7_dp

contains

  !> Divides the modes of this process by the form, in place. Where the matrix is zero, so is the answer.
  subroutine solve_modes(s, space, form)
    type(stokes_state), intent(in) :: s
    type(potential_space), intent(in) :: space
    type(radial_form), intent(in) :: form
    integer :: thread, ends(2)

    !$omp parallel do num_threads(s%threads) private(ends)
    do thread = 1, s%threads
      ends = slab_of(space%harmonics%first_mode, space%harmonics%last_mode, thread, s%threads)
      call solve_run(space%harmonics, form, s%separable, ends(1), ends(2), space%by_mode)
    end do
  end subroutine solve_modes

  subroutine solve_run(h, form, separable, first, last, modes)
    type(harmonics_type), intent(in) :: h
    type(radial_form), intent(in) :: form
    logical, intent(in) :: separable
    integer, intent(in) :: first, last
    real(wp), intent(inout) :: modes(h%transform%rows, h%first_mode:h%last_mode, 0:form%n)
    real(wp), allocatable :: factors(:, :, :), x(:, :)  ! a meridional plane each: too large for a thread's stack
    integer :: q

    associate (rows => h%transform%rows, n => form%n, stride => size(modes, 1)*size(modes, 2))
      allocate (factors(rows, 0:2, -1:n), x(rows, -1:n + 2), source=0.0_wp)
      do q = first, last
        if (q == first .or. h%order(q) /= h%order(max(q - 1, 1))) then
          call factor(rows, form, separable, h%values(:, h%order(q)), factors)
        end if
        call to_harmonics(h, q, n, modes(1, q, 1), stride, x(1, 1), rows)
        call substitute(rows, n, factors, x)
        call from_harmonics(h, q, n, x(1, 1), rows, modes(1, q, 1), stride)
      end do
    end associate
  end subroutine solve_run

  !> L D L^T. It keeps one over D, and the two bands of L by column. Between walls that are no mirrors the matrix only has to
  !> resemble the operator, and must stay positive.
  pure subroutine factor(rows, form, separable, values, factors)
    integer, value :: rows
    type(radial_form), intent(in) :: form
    logical, intent(in) :: separable
    real(dp), intent(in) :: values(rows)
    real(wp), intent(inout) :: factors(rows, 0:2, -1:form%n)
    real(dp), dimension(rows) :: bending, special, beside, beyond, earlier
    real(dp) :: b(0:exception, 0:2), pivot, per_pivot, first, second
    integer :: k, l

    special = merge(1, 0, abs(values - form%exceptional) < near .and. (separable .or. .not. form%exceptional > 0))
    bending = values*merge((1 - special)*(values - 2), max(values - 2, 1.0_dp), separable)
    beside = 0   ! the entries of L D: next to the diagonal in the last column, and two below it there and in the one before
    beyond = 0
    earlier = 0
    do k = 1, form%n
      b = form%bands(:, :, k)
      !$omp simd private(pivot, per_pivot, first, second)
      do l = 1, rows
        pivot = entry(b(:, 0), values(l), bending(l)) + b(exception, 0)*special(l) &
                - beside(l)*factors(l, 1, k - 1) - earlier(l)*factors(l, 2, k - 2)
        first = entry(b(:, 1), values(l), bending(l)) - beyond(l)*factors(l, 1, k - 1)
        second = b(1, 2)*values(l)
        per_pivot = merge(1.0_dp, 0.0_dp, pivot > 0)/max(pivot, tiny(pivot))
        earlier(l) = beyond(l)
        beside(l) = first
        beyond(l) = second
        factors(l, 0, k) = real(per_pivot, wp)
        factors(l, 1, k) = real(first*per_pivot, wp)
        factors(l, 2, k) = real(second*per_pivot, wp)
      end do
    end do
  end subroutine factor

  pure real(dp) function entry(b, value, bending)
    real(dp), intent(in) :: b(0:exception), value, bending

    entry = b(0) + value*(b(1) + value*(b(2) + value*b(3))) + b(lateral)*bending
  end function entry

  !> The two layers beyond each end of x hold zero.
  pure subroutine substitute(rows, n, factors, x)
    integer, value :: rows, n
    real(wp), intent(in) :: factors(rows, 0:2, -1:n)
    real(wp), intent(inout) :: x(rows, -1:n + 2)
    integer :: k, l

    do k = 2, n
      !$omp simd
      do l = 1, rows
        x(l, k) = x(l, k) - factors(l, 2, k - 2)*x(l, k - 2) - factors(l, 1, k - 1)*x(l, k - 1)
      end do
    end do
    do k = n, 1, -1
      !$omp simd
      do l = 1, rows
        x(l, k) = factors(l, 0, k)*x(l, k) - factors(l, 2, k)*x(l, k + 2) - factors(l, 1, k)*x(l, k + 1)
      end do
    end do
  end subroutine substitute

  !> From the modes of this process's layers to a slot, with its ghosts. The layers beyond `top`, and layer 0, get zero.
  subroutine restore_potential(s, potential, top, slot)
    type(stokes_state), intent(in) :: s
    integer, intent(in) :: potential, top, slot
    integer :: k

    if (s%first == 1) s%work(:, :, 0, slot) = 0
    !$omp parallel do num_threads(s%threads)
    do k = s%first, s%last
      if (k > top) s%work(:, :, k, slot) = 0
      if (k <= top) call restore_layer(s%chords, s%spaces(potential), potential == poloidal, k, s%work(:, :, k, slot))
    end do
  end subroutine restore_potential

  subroutine restore_layer(c, space, centred, k, surface)
    type(chord_metrics), intent(in) :: c
    type(potential_space), intent(in) :: space
    logical, intent(in) :: centred
    integer, intent(in) :: k
    real(wp), intent(inout) :: surface(0:c%ld - 1, 0:c%nc + 1)
    real(wp) :: bundle(lanes, c%nl, 2)

    call modes_to_surface(space%harmonics%transform, space%by_layer(:, :, k), surface, bundle)
    surface(:, :space%harmonics%j0 - 1) = 0
    surface(:, space%harmonics%j1 + 1:) = 0
    if (centred) then
      call close_cells(c, surface)
    else
      call close_faces(c, surface)
      surface(c%nl + 1, :) = 0
    end if
  end subroutine restore_layer
end module sph_layered_solver
