!> The symmetric band matrices that a layered viscosity leaves in radius, for a harmonic of eigenvalue lambda.
!> Each is the matrix of the dissipation: a sum of weighted squares of strains, which reach over three unknowns at most.
module sph_radial_forms
  use sph_chords, only: chord_metrics
  use sph_kinds, only: dp
  use sph_mesh, only: along_colat, along_r
  implicit none
  private
  public :: radial_form, make_poloidal_form, make_toroidal_form, make_pressure_form, terms, lateral, exception

  !> An entry is the sum of its coefficients times lambda^0 to lambda^3, times lambda (lambda - 2) for the `lateral` strains,
  !> and times one for the `exception`.
  integer, parameter :: lateral = 4, exception = 5, terms = 6

  type :: radial_form
    integer :: n                              ! the unknowns are 1..n
    real(dp) :: exceptional                   ! the eigenvalue that has the exception
    real(dp), allocatable :: bands(:, :, :)   ! (term, distance from the diagonal, unknown)
  end type radial_form

contains

  !> The exception is a uniform flow through the centre of a ball. `root` is the fourth root of each layer's viscosity.
  pure subroutine make_poloidal_form(c, root, form)
    type(chord_metrics), intent(in) :: c
    real(dp), intent(in) :: root(c%nr)
    type(radial_form), intent(out) :: form
    real(dp) :: per_ra(0:c%nr + 1), per_rf2(0:c%nr), stretch(3), rise(3), slide(3), lift(3), weight
    integer :: k

    call reserve(c%nr, c%nr - 1, 2.0_dp, form)
    per_ra = [real(c%chord%layer(:, along_colat), dp), 0.0_dp]
    per_rf2 = c%chord%layer(:, along_r)
    do k = 1, c%nr
      weight = c%step*c%dr(k)*root(k)**4
      stretch = [-per_rf2(k - 1), per_rf2(k), 0.0_dp]*c%rho(k)/c%dr(k)
      rise = [-per_ra(k), per_ra(k), 0.0_dp]
      call add_product(form, 2, k, 3*weight, stretch, stretch)
      call add_product(form, lateral, k, weight, rise, rise)
      if (k == 1 .and. c%ball) call add_product(form, exception, k, -12*weight, stretch, stretch)
    end do
    do k = 0, c%nr
      weight = face_weight(c, root, k)
      slide = (c%rho(k)*per_ra(k + 1)*[0, -1, 1] - c%rho(k + 1)*per_ra(k)*[-1, 1, 0])/c%d(k)
      lift = [0.0_dp, per_rf2(k), 0.0_dp]
      call add_product(form, 1, k, weight, slide, slide)
      call add_product(form, 2, k, weight, slide, lift)
      call add_product(form, 2, k, weight, lift, slide)
      call add_product(form, 3, k, weight, lift, lift)
    end do
  end subroutine make_poloidal_form

  !> The exception pins the rigid rotations, at the stiffest layer, if no wall holds them.
  pure subroutine make_toroidal_form(c, root, form)
    type(chord_metrics), intent(in) :: c
    real(dp), intent(in) :: root(c%nr)
    type(radial_form), intent(out) :: form
    real(dp) :: per_ra(0:c%nr + 1), turn(3), slide(3)
    integer :: k

    call reserve(c%nr, c%nr, 2.0_dp, form)
    per_ra = [real(c%chord%layer(:, along_colat), dp), 0.0_dp]
    do k = 0, c%nr
      slide = [0.0_dp, -c%rho(k + 1)*per_ra(k), c%rho(k)*per_ra(k + 1)]/c%d(k)
      call add_product(form, 1, k, face_weight(c, root, k), slide, slide)
    end do
    do k = 1, c%nr
      turn = [0.0_dp, per_ra(k), 0.0_dp]
      call add_product(form, lateral, k, c%step*c%dr(k)*root(k)**4, turn, turn)
    end do
    k = maxloc(root, 1)
    if (.not. c%shear(0) + c%shear(c%nr) > 0) form%bands(exception, 0, k) = 2*form%bands(1, 0, k)
  end subroutine make_toroidal_form

  !> Minus the Laplacian at the cell centres, with no flux through the walls. The exception pins the constant.
  pure subroutine make_pressure_form(c, form)
    type(chord_metrics), intent(in) :: c
    type(radial_form), intent(out) :: form
    real(dp), parameter :: difference(3) = [0, -1, 1]
    integer :: k

    call reserve(c%nr, c%nr, 0.0_dp, form)
    do k = 1, c%nr - 1
      call add_product(form, 0, k, real(c%step/(c%chord%layer(k, along_r)*c%d(k)), dp), difference, difference)
    end do
    form%bands(1, 0, 1:c%nr) = c%step*c%dr
    form%bands(exception, 0, c%nr) = form%bands(0, 0, c%nr)
  end subroutine make_pressure_form

  pure subroutine reserve(nr, n, exceptional, form)
    integer, intent(in) :: nr, n
    real(dp), intent(in) :: exceptional
    type(radial_form), intent(out) :: form

    form%n = n
    form%exceptional = exceptional
    allocate (form%bands(0:terms - 1, 0:2, -1:nr + 1), source=0.0_dp)
  end subroutine reserve

  pure real(dp) function face_weight(c, root, k)
    type(chord_metrics), intent(in) :: c
    real(dp), intent(in) :: root(c%nr)
    integer, intent(in) :: k

    face_weight = c%step*c%shear(k)*(root(max(k, 1))*root(min(k + 1, c%nr)))**2
  end function face_weight

  !> Adds weight a b^T, for two rows of weights on the unknowns k - 1, k and k + 1.
  pure subroutine add_product(form, term, k, weight, a, b)
    type(radial_form), intent(inout) :: form
    integer, intent(in) :: term, k
    real(dp), intent(in) :: weight, a(-1:1), b(-1:1)
    integer :: i

    do i = -1, 1
      form%bands(term, 0:1 - i, k + i) = form%bands(term, 0:1 - i, k + i) + weight*a(i)*b(i:)
    end do
  end subroutine add_product
end module sph_radial_forms
