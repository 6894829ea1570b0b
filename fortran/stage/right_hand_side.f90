!> The right-hand side of each field's equation for one stage (see sph_diffusion), on some rings of one layer.
!>
!> The terms are functions of one point, in the modules that bear their names. The compiler inlines them here, so that each
!> value is loaded once. Their metric factors come from sph_ring_weights.
module sph_right_hand_side
  use sph_advection, only: advection
  use sph_cache, only: lead, line, prefetch, prefetch_run
  use sph_diffusion, only: diffusion, stage_weights
  use sph_kinds, only: int64, pairs, wp
  use sph_mesh, only: along_colat, along_lon, along_r, mesh_type
  use sph_pressure_gradient, only: gradient
  use sph_ring_weights, only: ring_weights
  use sph_slab_solver, only: retire_run
  use sph_viscous_coupling, only: coupling
  implicit none
  private
  public :: ring_task, find_change, add_slowed

  !> The rings j0..j1 of one field in layer k, in a model of nf fields.
  type :: ring_task
    integer :: nf, field, k, j0, j1
    type(stage_weights) :: stage
    logical :: slowed     ! whether their advection is added to `advected`, to come later
    logical :: extra      ! whether `out` holds, on entry, the explicit terms that not every flow has
    integer :: free(2)    ! the rings underneath that may be overwritten while they are at hand; see sph_slab_solver
    real(wp) :: backward  ! their factor
  end type ring_task

  integer, parameter :: scalar = 4  ! the equation of every field from the fourth on

contains

  !> Leaves the right-hand side in `out` and, if the stage remembers it, its explicit part in `old`. Both get junk in their
  !> padding. f holds the fields and then the pressure; y is the change of the layer underneath.
  pure subroutine find_change(m, task, table, y, f, advected, old, out)
    type(mesh_type), intent(in) :: m
    type(ring_task), value :: task
    type(ring_weights), intent(in) :: table(task%nf, m%nc)
    real(wp), intent(in) :: y(m%ld, m%nc)
    real(wp), intent(inout) :: f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, task%nf + 1)
    real(wp), intent(inout) :: old(0:m%ld - 1, 0:m%nc + 1)
    real(wp), intent(inout), dimension(0:m%ld - 1, task%j0:task%j1) :: advected, out

    ! With its first argument constant, each call is compiled to a loop of its own.
    if (task%field == along_r) call walk_rings(along_r, m, task, table, y, f, advected, old, out)
    if (task%field == along_colat) call walk_rings(along_colat, m, task, table, y, f, advected, old, out)
    if (task%field == along_lon) call walk_rings(along_lon, m, task, table, y, f, advected, old, out)
    if (task%field >= scalar) call walk_rings(scalar, m, task, table, y, f, advected, old, out)
  end subroutine find_change

  !> Goes a cache line at a time, and prefetches what comes from memory.
  pure subroutine walk_rings(equation, m, task, table, y, f, advected, old, out)
    integer, value :: equation
    type(mesh_type), intent(in) :: m
    type(ring_task), value :: task
    type(ring_weights), intent(in) :: table(task%nf, m%nc)
    real(wp), intent(in) :: y(m%ld, m%nc)
    real(wp), intent(inout) :: f(0:m%ld - 1, 0:m%nc + 1, m%first - 1:m%last + 1, task%nf + 1)
    real(wp), intent(inout) :: old(0:m%ld - 1, 0:m%nc + 1)
    real(wp), intent(inout), dimension(0:m%ld - 1, task%j0:task%j1) :: advected, out
    integer, parameter :: entry = storage_size(table)/storage_size(y)
    type(ring_weights) :: c
    real(wp) :: carried, linear, explicit(line), gamma, rho, alpha
    logical :: retire
    integer :: own, i, j, l, at

    own = merge(task%field, equation, equation == scalar)
    gamma = real(task%stage%gamma, wp)
    rho = real(task%stage%rho, wp)
    alpha = real(task%stage%alpha, wp)
    associate (u => f(:, :, :, along_r), v => f(:, :, :, along_colat), w => f(:, :, :, along_lon), p => f(:, :, :, task%nf + 1), &
               x => f(:, :, :, own), k => task%k, t => task%stage)
      do j = task%j0, task%j1
        c = table(own, j)
        retire = j >= task%free(1) .and. j <= task%free(2)
        call prefetch_run(table(own, j)%advection%down, int(pairs*task%nf*entry, int64), entry)  ! for the next group
        do i = 1, m%nl, line
          call prefetch(f(i, j, k + 1, own), lead)
          call prefetch(old(i, j), lead)
          if (equation == along_r) call prefetch(f(i, j, k + 1, task%nf + 1), lead)
          !$omp simd
          do l = 1, line
            at = i + l - 1
            linear = diffusion(m, c%diffusion, equation == scalar, x, at, j, k)
            carried = advection(m, c%advection, equation, u, v, w, x, at, j, k)
            explicit(l) = merge(-0.0_wp, carried, task%slowed)  ! adding -0 costs nothing
            if (task%extra) explicit(l) = explicit(l) + out(at, j)
            if (equation /= scalar) then
              linear = linear - gradient(m, c%gradient, equation, p, at, j, k)
              explicit(l) = explicit(l) + coupling(m, c%coupling, c%advection%turning(1), equation, u, v, w, at, j, k)
            end if
            out(at, j) = gamma*explicit(l) + (rho*old(at, j) + alpha*linear)
            if (task%slowed) advected(at, j) = advected(at, j) + carried
          end do
          if (retire) call retire_run(line, task%backward, y(i, j), f(i, j, k, own), f(i, j, k - 1, own))
          if (t%remember) old(i:i + line - 1, j) = explicit
        end do
      end do
    end associate
  end subroutine walk_rings

  !> Completes a ring of `old` and `out`, of padded length n, with its advection, once that has been slowed.
  pure subroutine add_slowed(n, t, advected, old, out)
    integer, value :: n
    type(stage_weights), value :: t
    real(wp), intent(in) :: advected(0:n - 1)
    real(wp), intent(inout) :: old(0:n - 1), out(0:n - 1)
    integer :: i

    !$omp simd
    do i = 1, n - line
      if (t%remember) old(i) = old(i) + advected(i)
      out(i) = out(i) + real(t%gamma, wp)*advected(i)
    end do
  end subroutine add_slowed
end module sph_right_hand_side
