!> What f2py sees of the measures that need no state. python/sphcore/_solver/measures.py is the only caller.
module diagnostics
  use, intrinsic :: iso_fortran_env, only: int64, real64
  implicit none
  private
  public :: measure

contains

  !> The blocks hold the five padded fields of `operands`, with rings `ld` long, then its three forces. An empty one is absent.
  subroutine measure(name, r, colat, lon, nl, ends, first, layers, ld, threads, blocks, harmonic, results, nrf, ncf)
    !f2py threadsafe
    use sph_handles, only: memory_at
    use sph_layer_measures, only: measure_layers, operands
    use sph_mesh, only: make_mesh, mesh_type
    character(len=*), intent(in) :: name
    integer, intent(in) :: nrf, ncf, nl, ends(2, 3), first, layers, ld, threads
    real(real64), intent(in) :: r(nrf), colat(ncf), lon(2)
    integer(int64), intent(in) :: blocks(2, 8)
    logical, intent(in) :: harmonic
    real(real64), intent(out) :: results(6, layers)
    type(mesh_type) :: m
    type(operands) :: f
    integer :: d

    call make_mesh(r, colat, lon, nl, ends, first, first + layers - 1, m)
    m%ld = ld
    f%harmonic = harmonic
    if (blocks(2, 1) > 0) f%u(1:ld, 0:ncf, 0:layers + 1) => memory_at(blocks(:, 1))
    if (blocks(2, 2) > 0) f%v(1:ld, 0:ncf, 0:layers + 1) => memory_at(blocks(:, 2))
    if (blocks(2, 3) > 0) f%w(1:ld, 0:ncf, 0:layers + 1) => memory_at(blocks(:, 3))
    if (blocks(2, 4) > 0) f%c(1:ld, 0:ncf, 0:layers + 1) => memory_at(blocks(:, 4))
    if (blocks(2, 5) > 0) f%coefficient(1:ld, 0:ncf, 0:layers + 1) => memory_at(blocks(:, 5))
    do d = 1, 3
      if (blocks(2, 5 + d) == 0) cycle
      f%force(d)%values(1:blocks(2, 5 + d)/m%nc/layers, 1:m%nc, m%first:m%last) => memory_at(blocks(:, 5 + d))
    end do
    call measure_layers(m, threads, name, f, results)
  end subroutine measure
end module diagnostics
