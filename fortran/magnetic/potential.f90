!> One potential in surface harmonics, where diffusion acts on each harmonic alone:
!>     L x(k) = lower(k) (x(k - 1) - x(k)) + upper(k) (x(k + 1) - x(k)) - value x(k)/r(k)^2.
!> The poloidal potential lies on the faces 0..nr. Beyond a wall it has a ghost face, which gives it the wall's slope.
!> The toroidal potential lies in the layers 1..nr, and is zero beyond them.
module sph_potential
  use sph_kinds, only: dp, wp
  use sph_magnetic_metrics, only: central_spacing, insulator, least_angle, magnetic_metrics, per, radial_gaps
  use sph_mesh, only: mesh_type
  implicit none
  private
  public :: potential_type, make_potential, factor_order, form_change, solve_change, fill_ghost_faces, measure_mode

  type :: potential_type
    logical :: poloidal
    integer :: rows, nr, k0
    real(wp), allocatable, dimension(:) :: lower, upper, per_r2
    real(wp), allocatable :: cutoff(:)   ! harmonics with a larger value are slowed
    real(dp), allocatable :: width(:), gap(:), weight(:)  ! of a point; to the next; 1/r^2, on a conductor too
    real(wp), allocatable, dimension(:, :) :: values, per_values  ! (row, order)
    real(wp), allocatable :: leak(:, :, :)  ! (row, side, order): how fast it falls off into an insulator, over its value
  end type potential_type

contains

  !> values(row, order) are the eigenvalues; zero for the constant, which is dropped.
  pure subroutine make_potential(m, g, poloidal, slowing, first_order, values, p)
    type(mesh_type), intent(in) :: m
    type(magnetic_metrics), intent(in) :: g
    logical, intent(in) :: poloidal, slowing
    integer, intent(in) :: first_order
    real(dp), intent(in) :: values(:, first_order:)
    type(potential_type), intent(out) :: p
    real(dp) :: gaps(0:m%nr), r, link(-1:m%nr), free, degree(size(values, 1))
    integer :: k, order

    p%poloidal = poloidal
    p%rows = size(values, 1)
    p%nr = m%nr
    p%k0 = merge(0, 1, poloidal)
    gaps = radial_gaps(m)
    allocate (p%lower(p%k0:m%nr), p%upper(p%k0:m%nr), p%per_r2(p%k0:m%nr), p%cutoff(p%k0:m%nr))
    allocate (p%width(p%k0:m%nr), p%gap(-1:m%nr), p%weight(p%k0:m%nr))
    if (poloidal) then
      p%width(:) = gaps
      p%gap(:) = m%dr(0:m%nr + 1)
      link = [0.0_dp, 1/m%dr(1:m%nr), 0.0_dp]
    else
      p%width(:) = m%dr(1:m%nr)
      p%gap(-1) = 0
      p%gap(0:) = gaps
      link(-1) = 0
      link(0:) = g%carries/gaps
    end if
    do k = p%k0, m%nr
      r = merge(m%rf(k), m%rc(k), poloidal)
      free = merge(real(g%carries(k), dp), 1.0_dp, poloidal)  ! the flux through a conductor does not diffuse
      p%weight(k) = per(r**2)
      p%lower(k) = real(free*link(k - 1)/p%width(k), wp)
      p%upper(k) = real(free*link(k)/p%width(k), wp)
      p%per_r2(k) = real(free*p%weight(k), wp)
      p%cutoff(k) = 1e30_wp
      if (slowing) p%cutoff(k) = real((1.5_dp + r/max(r*least_angle(m)/2, central_spacing(m, p%width(k))))**2, wp)
    end do
    allocate (p%values(p%rows, first_order:ubound(values, 2)), p%per_values(p%rows, first_order:ubound(values, 2)))
    allocate (p%leak(p%rows, 2, first_order:ubound(values, 2)), source=0.0_wp)
    do order = first_order, ubound(values, 2)
      p%values(:, order) = real(values(:, order), wp)
      p%per_values(:, order) = real(per(values(:, order)), wp)
      degree = sqrt(values(:, order) + 0.25_dp) - 0.5_dp
      if (poloidal .and. g%walls(1) == insulator) p%leak(:, 1, order) = real((degree + 1)/m%rf(0), wp)
      if (poloidal .and. g%walls(2) == insulator) p%leak(:, 2, order) = real(degree/m%rf(m%nr), wp)
    end do
  end subroutine make_potential

  !> What multiplies x(k) in -L x, beside the differences.
  pure subroutine find_loss(p, order, k, loss)
    type(potential_type), intent(in) :: p
    integer, value :: order, k
    real(wp), intent(out) :: loss(p%rows)

    loss = p%per_r2(k)*p%values(:, order)
    if (k == 0) loss = loss + p%leak(:, 1, order)/real(p%width(k), wp)
    if (k == p%nr) loss = loss + p%leak(:, 2, order)/real(p%width(k), wp)
  end subroutine find_loss

  !> The reciprocal pivots of 1 - b L.
  pure subroutine factor_order(p, order, b, pivots)
    type(potential_type), intent(in) :: p
    integer, value :: order
    real(wp), value :: b
    real(wp), intent(inout) :: pivots(p%rows, -1:p%nr + 1)
    real(wp) :: loss(p%rows), lower, before, diagonal
    integer :: k, l

    pivots(:, p%k0 - 1) = 0
    before = 0
    do k = p%k0, p%nr
      call find_loss(p, order, k, loss)
      lower = b*p%lower(k)
      diagonal = 1 + b*p%upper(k)
      !$omp simd
      do l = 1, p%rows
        pivots(l, k) = 1/(diagonal + b*loss(l) + lower*(1 - before*pivots(l, k - 1)))
      end do
      before = b*p%upper(k)
    end do
  end subroutine factor_order

  !> Turns the source in y into the explicit change of x in a stage. `past` is the slowed tendency of the stage before.
  pure subroutine form_change(p, order, gamma, rho, b, remember, x, past, y)
    type(potential_type), intent(in) :: p
    integer, value :: order
    real(wp), value :: gamma, rho, b
    logical, value :: remember
    real(wp), intent(in) :: x(p%rows, -1:p%nr + 1)
    real(wp), intent(inout), dimension(p%rows, -1:p%nr + 1) :: past, y
    real(wp) :: loss(p%rows), per_value(p%rows), lower, upper, cutoff, tendency, change
    logical :: recall
    integer :: k, l

    per_value = p%per_values(:, order)
    recall = abs(rho) > 0
    do k = p%k0, p%nr
      call find_loss(p, order, k, loss)
      lower = p%lower(k)
      upper = p%upper(k)
      cutoff = p%cutoff(k)
      !$omp simd private(tendency, change)
      do l = 1, p%rows
        tendency = min(1.0_wp, cutoff*per_value(l))**2*per_value(l)*y(l, k)
        change = gamma*tendency + 2*b*(lower*(x(l, k - 1) - x(l, k)) + upper*(x(l, k + 1) - x(l, k)) - loss(l)*x(l, k))
        if (recall) change = change + rho*past(l, k)
        if (remember) past(l, k) = tendency
        y(l, k) = change
      end do
    end do
  end subroutine form_change

  !> Adds the solution of (1 - b L) change = y to x, and spoils y.
  pure subroutine solve_change(p, b, pivots, y, x)
    type(potential_type), intent(in) :: p
    real(wp), value :: b
    real(wp), intent(in) :: pivots(p%rows, -1:p%nr + 1)
    real(wp), intent(inout), dimension(p%rows, -1:p%nr + 1) :: y, x
    real(wp) :: link
    integer :: k, l

    y(:, p%k0 - 1) = 0
    y(:, p%nr + 1) = 0
    do k = p%k0, p%nr
      link = b*p%lower(k)
      !$omp simd
      do l = 1, p%rows
        y(l, k) = pivots(l, k)*(y(l, k) + link*y(l, k - 1))
      end do
    end do
    do k = p%nr, p%k0, -1
      link = b*p%upper(k)
      !$omp simd
      do l = 1, p%rows
        y(l, k) = y(l, k) + link*pivots(l, k)*y(l, k + 1)
        x(l, k) = x(l, k) + y(l, k)
      end do
    end do
  end subroutine solve_change

  pure subroutine fill_ghost_faces(p, order, x)
    type(potential_type), intent(in) :: p
    integer, value :: order
    real(wp), intent(inout) :: x(p%rows, -1:p%nr + 1)

    x(:, -1) = x(:, 0) - real(p%gap(-1), wp)*p%leak(:, 1, order)*x(:, 0)
    x(:, p%nr + 1) = x(:, p%nr) - real(p%gap(p%nr), wp)*p%leak(:, 2, order)*x(:, p%nr)
  end subroutine fill_ghost_faces

  !> What one mode adds to the integrals of b^2 over the fluid, of b^2 over the insulators, and of (curl b)^2.
  pure function measure_mode(p, order, x) result(sums)
    type(potential_type), intent(in) :: p
    integer, value :: order
    real(wp), intent(in) :: x(p%rows, -1:p%nr + 1)
    real(dp) :: sums(3), plain, curled
    real(dp), dimension(p%rows) :: value, here, under, over
    real(wp) :: loss(p%rows)
    integer :: k

    value = p%values(:, order)
    plain = 0
    curled = 0
    do k = p%k0, p%nr
      here = x(:, k)
      under = x(:, k - 1) - here
      over = x(:, k + 1) - here
      if (p%poloidal) then
        call find_loss(p, order, k, loss)
        plain = plain + p%width(k)*p%weight(k)*sum((value*here)**2)
        if (k > 0) plain = plain + sum(value*under**2)/p%gap(k - 1)
        curled = curled + p%width(k)*sum(value*(p%lower(k)*under + p%upper(k)*over - loss*here)**2)
      else
        plain = plain + p%width(k)*sum(value*here**2)
        curled = curled + p%width(k)*sum(value*(p%weight(k)*value*here**2 + p%lower(k)*under**2))
        if (k == p%nr) curled = curled + p%width(k)*p%upper(k)*sum(value*over**2)
      end if
    end do
    sums = [plain, sum(value*(p%leak(:, 1, order)*real(x(:, 0), dp)**2 + p%leak(:, 2, order)*real(x(:, p%nr), dp)**2)), curled]
  end function measure_mode
end module sph_potential
