!> The work on the spectrum, one longitudinal mode at a time, while that is in cache.
module sph_mode_sweep
  use sph_harmonics, only: from_harmonics, to_harmonics
  use sph_kinds, only: dp, int64, wp
  use sph_magnet, only: flux_apart, magnet_type, poloidal, radial_flux, share_of, toroidal
  use sph_potential, only: factor_order, fill_ghost_faces, form_change, measure_mode, potential_type, solve_change
  implicit none
  private
  public :: advance_spectrum, take_spectrum, publish_spectrum, measure_spectrum

contains

  !> One stage, whose weights include the step. Diffusion is half explicit and half implicit.
  subroutine advance_spectrum(b, gamma, rho, alpha, remember)
    type(magnet_type), intent(inout) :: b
    real(dp), intent(in) :: gamma, rho, alpha
    logical, intent(in) :: remember
    real(wp) :: half
    integer :: thread, which, q, ends(2)

    half = real(alpha*b%diffusivity/2, wp)
    !$omp parallel do num_threads(b%threads) private(which, q, ends)
    do thread = 1, b%threads
      do which = poloidal, toroidal
        associate (p => b%potentials(which), h => b%potentials(which)%harmonics)
          ends = share_of(h%first_mode, h%last_mode, thread, b%threads)
          do q = ends(1), ends(2)
            if (q == ends(1) .or. h%order(q) /= h%order(max(q - 1, ends(1)))) then
              call factor_order(p%line, h%order(q), half, p%columns(:, :, 2, thread))
            end if
            call expand_source(b, which, q, p%columns(:, :, 1, thread))
            call form_change(p%line, h%order(q), real(gamma, wp), real(rho, wp), half, remember, p%spectrum(:, :, q), &
                             p%past(:, :, q), p%columns(:, :, 1, thread))
            call solve_change(p%line, half, p%columns(:, :, 2, thread), p%columns(:, :, 1, thread), p%spectrum(:, :, q))
            call publish_mode(b, which, q, p%spectrum(:, :, q), p%columns(:, :, 1, thread))
          end do
        end associate
      end do
    end do
  end subroutine advance_spectrum

  !> Makes the potentials those of the field whose radial part and radial curl stand in the sources.
  subroutine take_spectrum(b)
    type(magnet_type), intent(inout) :: b
    integer :: which, q, k

    do which = poloidal, toroidal
      associate (p => b%potentials(which), h => b%potentials(which)%harmonics)
        do q = h%first_mode, h%last_mode
          p%spectrum(:, :, q) = 0
          call expand_source(b, which, q, p%spectrum(:, :, q))
          do k = p%line%k0, p%line%nr
            p%spectrum(:, k, q) = p%line%per_values(:, h%order(q))*p%spectrum(:, k, q)
          end do
          if (which == poloidal .and. any(b%sealed)) then
            call seal_walls(p%line, h%order(q), b%sealed, p%spectrum(:, :, q), p%columns(:, :, 1, 1), p%columns(:, :, 2, 1))
          end if
        end do
      end associate
    end do
  end subroutine take_spectrum

  !> Removes the potential field that has the same flux through the sealed walls, which leaves the current as it was.
  !> That field is what endless diffusion makes of the flux.
  pure subroutine seal_walls(p, order, sealed, x, y, pivots)
    type(potential_type), intent(in) :: p
    integer, intent(in) :: order
    logical, intent(in) :: sealed(2)
    real(wp), intent(inout), dimension(p%rows, -1:p%nr + 1) :: x, y, pivots
    real(wp) :: endless

    endless = real(1e16_dp*sum(p%width)**2, wp)
    y = 0
    if (sealed(1)) y(:, 0) = -x(:, 0)
    if (sealed(2)) y(:, p%nr) = -x(:, p%nr)
    call factor_order(p, order, endless, pivots)
    call solve_change(p, endless, pivots, y, x)
  end subroutine seal_walls

  !> Brings the modes up to date with a spectrum that was set.
  subroutine publish_spectrum(b)
    type(magnet_type), intent(inout) :: b
    integer :: which, q

    do which = poloidal, toroidal
      associate (p => b%potentials(which))
        do q = p%harmonics%first_mode, p%harmonics%last_mode
          call publish_mode(b, which, q, p%spectrum(:, :, q), p%columns(:, :, 1, 1))
        end do
      end associate
    end do
  end subroutine publish_spectrum

  !> From the sources of a mode to their harmonics.
  subroutine expand_source(b, which, q, y)
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: which, q
    real(wp), intent(inout) :: y(b%potentials(which)%line%rows, -1:b%metrics%nr + 1)

    associate (p => b%potentials(which)%line)
      call to_harmonics(b%potentials(which)%harmonics, q, p%nr - p%k0 + 1, from_layer(b, which, q, p%k0), &
                        layer_size(b, which), y(1, p%k0), p%rows)
    end associate
  end subroutine expand_source

  !> y is scratch.
  subroutine publish_mode(b, which, q, x, y)
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: which, q
    real(wp), intent(inout), dimension(b%potentials(which)%line%rows, -1:b%metrics%nr + 1) :: x, y
    integer :: k

    associate (p => b%potentials(which)%line, order => b%potentials(which)%harmonics%order(q), nr => b%metrics%nr)
      if (which == poloidal) call fill_ghost_faces(p, order, x)
      if (which == toroidal) then
        call restore(b, which, q, 1, nr, toroidal, x)
      else if (flux_apart) then
        y(:, 0:) = x(:, 0:) - x(:, :nr)
        call restore(b, which, q, 0, nr + 1, poloidal, y)
        do k = 0, nr
          y(:, k) = p%values(:, order)*x(:, k)
        end do
        call restore(b, which, q, 0, nr, radial_flux, y)
      else
        call restore(b, which, q, -1, nr + 1, poloidal, x)
      end if
    end associate
  end subroutine publish_mode

  !> From the harmonics of the layers k0..k1 to their mode in one of the sets.
  subroutine restore(b, which, q, k0, k1, set, x)
    type(magnet_type), intent(inout) :: b
    integer, intent(in) :: which, q, k0, k1, set
    real(wp), intent(in) :: x(b%potentials(which)%line%rows, -1:k1)
    real(wp), pointer, contiguous :: modes(:)

    modes => from_layer(b, set, q, k0)
    call from_harmonics(b%potentials(which)%harmonics, q, k1 - k0 + 1, x(1, k0), size(x, 1), modes, layer_size(b, set))
  end subroutine restore

  !> A set of modes, from layer k of mode q to its end.
  function from_layer(b, set, q, k) result(rest)
    type(magnet_type), intent(in) :: b
    integer, intent(in) :: set, q, k
    real(wp), pointer, contiguous :: rest(:), modes(:, :, :)

    modes => b%modes(set)%by_mode
    rest(1:size(modes, kind=int64)) => modes
    rest => rest(1 + size(modes, 1)*(q - lbound(modes, 2)) + layer_size(b, set)*(k + 1_int64):)
  end function from_layer

  pure integer function layer_size(b, set)
    type(magnet_type), intent(in) :: b
    integer, intent(in) :: set

    layer_size = size(b%modes(set)%by_mode, 1)*size(b%modes(set)%by_mode, 2)
  end function layer_size

  !> For each mode of this process, the sums of sph_potential's `measure_mode` over both potentials.
  subroutine measure_spectrum(b, sums)
    type(magnet_type), intent(inout) :: b
    real(dp), intent(out) :: sums(3, b%potentials(poloidal)%harmonics%first_mode:b%potentials(poloidal)%harmonics%last_mode)
    integer :: which, q

    !$omp parallel do num_threads(b%threads) private(which)
    do q = lbound(sums, 2), ubound(sums, 2)
      sums(:, q) = 0
      do which = poloidal, toroidal
        associate (p => b%potentials(which))
          sums(:, q) = sums(:, q) + measure_mode(p%line, p%harmonics%order(q), p%spectrum(:, :, q))
        end associate
      end do
    end do
  end subroutine measure_spectrum
end module sph_mode_sweep
