!> What f2py sees of the measures that take arrays beside the state's own.
module measures
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: sketch

contains

  !> `addresses` are those of padded fields, and `table` is the address and the count of the signs; see sph_sketch.
  subroutine sketch(handle, threads, addresses, table, weights, past, squares, nf, nc, layers)
    use, intrinsic :: iso_c_binding, only: c_f_pointer, c_null_ptr
    use sph_handles, only: state_of
    use sph_kinds, only: wp
    use sph_sketch, only: sketch_layer
    use sph_state, only: flow_state
    integer, intent(in) :: threads, nf, nc, layers
    integer(int64), intent(in) :: handle, addresses(nf), table(2)
    real(real64), intent(in) :: weights(4, 4)
    real(real64), intent(inout) :: past(3, nc, nf, layers)
    real(real64), intent(out) :: squares(4, nf, layers)
    type(flow_state), pointer :: s
    real(wp), pointer, contiguous :: f(:, :, :), signs(:)
    integer :: field, k

    s => state_of(handle)
    call c_f_pointer(transfer(table(1), c_null_ptr), signs, table(2:2))
    !$omp parallel do collapse(2) num_threads(threads) private(f)
    do k = 1, layers
      do field = 1, nf
        call c_f_pointer(transfer(addresses(field), c_null_ptr), f, [s%mesh%ld, nc + 2, layers + 2])
        call sketch_layer(s%mesh, field, s%mesh%first + k - 1, signs, weights, f(:, :, k + 1), past(:, :, field, k), &
                          squares(:, field, k))
      end do
    end do
  end subroutine sketch
end module measures
