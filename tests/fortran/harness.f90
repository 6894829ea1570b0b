!> Builds and steps a model as the Python side does, and gives the tests exact fields on its points.
module harness
  use plain_dense, only: plain_library
  use sph_boundaries, only: fixed_flux
  use sph_diffusion, only: stage_weights
  use sph_kinds, only: dp, int64, lanes, pi, wp
  use sph_memory, only: lend_boundary_data, lend_fields, memory_needs, needs_of
  use sph_mesh, only: bounded_end, make_mesh, mesh_type, periodic_end, singular_end
  use sph_phases, only: run_phase
  use sph_planes, only: plane_extents
  use sph_stage, only: begin_stage, close_boundaries, convect_outflows, link
  use sph_state, only: complete_state, flow_state, outline_state
  implicit none
  private
  public :: build, run_stage, position, direction_at, shapes

  character(len=*), parameter :: shapes(5) = ["ball  ", "shell ", "bowl  ", "sector", "window"]

contains

  !> A stretched grid of n x n x 2n cells with one scalar, in uneven slabs. Every face has the condition `wall`.
  !> Several slabs are also cut into bands, if there are rings enough.
  subroutine build(s, shape, n, slabs, wall, viscosity, wide)
    type(flow_state), intent(out), target :: s
    character(len=*), intent(in) :: shape
    integer, intent(in) :: n, slabs, wall
    real(dp), intent(in) :: viscosity
    logical, intent(in), optional :: wide
    real(dp) :: even(0:n), r(0:n), colat(0:n), lon(2)
    integer :: ends(2, 3), kinds(2, 3, 4), i, side
    integer(int64) :: area
    type(memory_needs) :: needs
    logical :: failed, widen

    widen = .false.
    if (present(wide)) widen = wide
    even = [(real(i, dp)/n, i=0, n)]
    r = even + 0.2_dp*even*(1 - even)
    colat = pi*even + 0.1_dp*sin(2*pi*even)
    lon = [0.0_dp, 2*pi]
    ends = reshape([singular_end, bounded_end, singular_end, singular_end, periodic_end, periodic_end], [2, 3])
    if (shape /= "ball" .and. shape /= "bowl") then
      r = (1 + r)/2
      ends(1, 1) = bounded_end
    end if
    if (shape == "bowl") then
      colat = colat/2
      ends(2, 2) = bounded_end
    else if (shape == "sector" .or. shape == "window") then
      colat = merge(pi/4, 0.5_dp, shape == "window") + colat/2
      lon = [0.3_dp, 1.8_dp]
      ends(:, 2:3) = merge(periodic_end, bounded_end, shape == "window")
    end if
    call make_mesh(r, colat, lon, 2*n, ends, 1, n, s%mesh)
    allocate (s%partition%slab_ends(0:slabs), source=[(i*n/slabs, i=0, slabs)])
    allocate (s%partition%mode_ends(0:1), source=[0, 2*n])
    if (slabs > 1 .and. n >= lanes + 4) allocate (s%partition%band_ends(0:2), source=[0, lanes, n])
    if (.not. allocated(s%partition%band_ends)) allocate (s%partition%band_ends(0:1), source=[0, n])
    s%partition%first_slab = 1
    s%partition%last_slab = slabs
    s%partition%process = 1
    kinds(:, :, 1:3) = wall
    kinds(:, :, 4) = fixed_flux
    call outline_state(s, slabs, kinds, .true.)
    needs = needs_of(s)
    area = needs%ld*(n + 2)
    call lend_fields(s, zeros(5*area*(n + 2)), zeros(4*area*(n + 2)), zeros(8*needs%points*slabs), zeros(0_int64), &
                     zeros(needs%rows*(2*n + 1)*(n + 1)), zeros(needs%scratch))
    call complete_state(s, plain_library(), spread(viscosity, 1, 4), spread(0.0_dp, 1, 4), widen, spread(0.05_dp, 1, 4), failed)
    if (failed) error stop "no eigenvectors"
    do i = 1, 3
      do side = 1, 2
        call lend_boundary_data(s, side, i, zeros(4_int64*product(plane_extents(s%mesh, i))))
      end do
    end do
  end subroutine build

  function zeros(n)
    integer(int64), intent(in) :: n
    real(wp), pointer, contiguous :: zeros(:)

    allocate (zeros(n), source=0.0_wp)
  end function zeros

  subroutine run_stage(s, weights, spin)
    type(flow_state), intent(inout) :: s
    type(stage_weights), intent(in) :: weights
    real(dp), intent(in) :: spin(3)
    real(wp), pointer, contiguous :: reports(:)

    call convect_outflows(s, weights%alpha, 0.0_dp)
    call begin_stage(s, weights, spin, [0.0_dp, 0.0_dp, 0.0_dp], .true.)
    call run_phase(s, "predict")
    reports(1:size(s%reports)) => s%reports
    call link(s, reports)
    call run_phase(s, "advance")
    call run_phase(s, "pressure")
    call run_phase(s, "correct")
    call close_boundaries(s)
  end subroutine run_stage

  !> The unit vector along `direction` at point (i, j, k) of a field.
  pure function direction_at(m, field, direction, i, j) result(e)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field, direction, i, j
    real(dp) :: e(3), s, c, x, y

    s = merge(m%sf(j), m%sc(j), field == 2)
    c = merge(m%cf(min(j, m%nc)), m%cc(j), field == 2)
    x = merge(m%cos_lf(i), m%cos_lc(i), field == 3)
    y = merge(m%sin_lf(i), m%sin_lc(i), field == 3)
    select case (direction)
    case (1)
      e = [s*x, s*y, c]
    case (2)
      e = [c*x, c*y, -s]
    case default
      e = [-y, x, 0.0_dp]
    end select
  end function direction_at

  pure function position(m, field, i, j, k) result(x)
    type(mesh_type), intent(in) :: m
    integer, intent(in) :: field, i, j, k
    real(dp) :: x(3)

    x = merge(m%rf(min(k, m%nr)), m%rc(k), field == 1)*direction_at(m, field, 1, i, j)
  end function position
end module harness
