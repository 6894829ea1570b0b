!> The two halves of the transform of a whole field, on threads. Between them, the caller moves the modes between processes.
module sph_field_transform
  use sph_harmonics, only: from_harmonics, harmonics_type, to_harmonics
  use sph_kinds, only: lanes, wp
  use sph_surface_transform, only: modes_to_surface, surface_to_modes, surface_transform
  implicit none
  private
  public :: transform_layers, transform_modes

contains

  !> From a field to all modes of its layers if `forward`, and otherwise back.
  subroutine transform_layers(t, forward, threads, layers, field, modes)
    type(surface_transform), intent(in) :: t
    logical, intent(in) :: forward
    integer, intent(in) :: threads, layers
    real(wp), intent(inout) :: field(t%ld, t%nc + 2, layers), modes(t%rows, t%nl, layers)
    real(wp) :: bundle(lanes, t%nl, 2)
    integer :: k

    !$omp parallel do num_threads(threads) private(bundle)
    do k = 1, layers
      if (forward) then
        call surface_to_modes(t, field(:, :, k), modes(:, :, k), bundle)
      else
        call modes_to_surface(t, modes(:, :, k), field(:, :, k), bundle)
      end if
    end do
  end subroutine transform_layers

  !> From this process's modes to their harmonics if `forward`, and otherwise back.
  subroutine transform_modes(h, forward, threads, layers, modes, spectrum)
    type(harmonics_type), intent(in) :: h
    logical, intent(in) :: forward
    integer, intent(in) :: threads, layers
    real(wp), intent(inout), dimension(h%transform%rows, h%first_mode:h%last_mode, layers) :: modes, spectrum
    integer :: q, stride

    stride = size(modes, 1)*size(modes, 2)
    !$omp parallel do num_threads(threads)
    do q = h%first_mode, h%last_mode
      if (forward) then
        call to_harmonics(h, q, layers, modes(1, q, 1), stride, spectrum(1, q, 1), stride)
      else
        call from_harmonics(h, q, layers, spectrum(1, q, 1), stride, modes(1, q, 1), stride)
      end if
    end do
  end subroutine transform_modes
end module sph_field_transform
