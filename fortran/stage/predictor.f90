!> The first phase of a stage: every term but the projection, and all sweeps but the radial substitution.
!> A layer is finished while it is in cache, one band of rings at a time. It then overwrites the layer
!> below, which no stencil needs any more.
module sph_predictor
  use sph_axis_slowing, only: slow_near_axis
  use sph_centre_slowing, only: slow_scalar, slow_tangential
  use sph_extra_terms, only: add_wide_rings, find_extra_terms, find_lift, has_extra_terms
  use sph_kinds, only: lanes, wp
  use sph_mesh, only: along_colat, along_lon, along_r, last_unknown
  use sph_right_hand_side, only: add_slowed, find_change, ring_task
  use sph_rotation, only: add_rigid_rotation
  use sph_state, only: flow_state, slab_type
  use sph_sweeps, only: clear_sweeps, factor_layer, finish_sweeps, retire_below, retires_in_place, start_sweeps
  implicit none
  private
  public :: predict_slab

  !> The rings j0..j1 of layer k: one bundle, or as many as it takes to hold all the rings that are slowed together.
  type :: band_type
    integer :: k, j0, j1
    integer :: plain(2)  ! the first and the last ring of the layer that is not slowed
  end type band_type

contains

  subroutine predict_slab(s, number)
    type(flow_state), intent(inout) :: s
    integer, intent(in) :: number
    type(band_type) :: band
    integer :: k, field

    associate (m => s%mesh, slab => s%slabs(number))
      call clear_sweeps(s, number)
      do k = slab%bottom, slab%top
        call factor_layer(s, slab, k)
        band = band_type(k, 0, 0, [s%axis%north + 1, min(s%axis%south - 1, m%nc)])
        if (s%centre%spacing(k) > 0) band%plain = [m%nc + 1, m%nc]
        do while (band%j1 < m%nc)
          band%j0 = band%j1 + 1
          band%j1 = lanes*((max(band%j0, band%plain(1) - 1) + lanes - 1)/lanes)
          if (band%j1 > band%plain(2)) band%j1 = m%nc
          call predict_band(s, slab, band)
        end do
        do field = s%first_field, s%nf
          call finish_sweeps(s, number, field, k, slab%eliminated(:, :, field))
        end do
      end do
    end associate
  end subroutine predict_slab

  subroutine predict_band(s, slab, band)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    type(band_type), intent(in) :: band
    integer :: turn, field
    integer :: last(s%nf)  ! the last ring of the band with unknowns; the outer face has none
    logical :: in_place

    in_place = retires_in_place(slab, band%k)
    ! u_r comes last: the other equations read it in the layer below, which each field overwrites in its turn.
    ! u_colat comes first: it has the most sums to do while the band comes into cache.
    do turn = 1, s%nf
      field = 1 + mod(turn, s%nf)
      last(field) = min(band%j1, last_unknown(s%mesh, field, along_colat))
      if (band%k > last_unknown(s%mesh, field, along_r) .or. field < s%first_field) last(field) = band%j0 - 1
      if (field < s%first_field) cycle
      if (last(field) >= band%j0) call sum_terms(s, slab, band, field, last(field), in_place)
      call retire_below(s, slab, field, band%k, merge(last(field) + 1, band%j0, in_place), band%j1)
    end do
    if (band%j0 < band%plain(1)) call slow_rings(s, slab, band, 1, band%j0, min(band%plain(1) - 1, last))
    if (band%j1 > band%plain(2)) call slow_rings(s, slab, band, 2, band%plain(2) + 1, last)
    do field = 1, s%nf
      if (last(field) >= band%j0) call start_sweeps(s, slab, field, band%k, band%j0, last(field))
    end do
  end subroutine predict_band

  !> Leaves the right-hand side of one field in slab%change, but for the advection of slowed rings: that waits in slab%advected.
  subroutine sum_terms(s, slab, band, field, last, retire)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    type(band_type), intent(in) :: band
    integer, intent(in) :: field, last
    logical, intent(in) :: retire
    real(wp), pointer, contiguous :: out(:, :)
    type(ring_task) :: task
    real(wp) :: lift(band%j0:last)
    integer :: part, ends(0:3)  ! the last ring before each part, and of each: slowed, plain, slowed

    associate (m => s%mesh, k => band%k, j0 => band%j0)
      out(0:, j0:) => slab%change(:, :, field)
      ends = [j0 - 1, max(j0 - 1, min(last, band%plain - [1, 0])), last]
      task = ring_task(s%nf, field, k, j0, last, s%weights, retire=retire, &
                       backward=s%diffusion(field)%radial_factors%rows%backward(k - 1))
      call find_lift(s, field, k, j0, last, task%lifting, lift)
      task%neutral = real(2*s%reference(task%lifting), wp)
      task%extra = has_extra_terms(s, field, task%lifting, k, j0, last)
      if (task%extra) call find_extra_terms(s, field, task%lifting, k, j0, last, out)
      call add_wide_rings(s, field, k, ends(1) + 1, ends(2), out(:, ends(1) + 1:))
      do part = 1, 3
        task%j0 = ends(part - 1) + 1
        task%j1 = ends(part)
        task%slowed = part /= 2
        if (task%j0 > task%j1) cycle
        call find_change(m, task, s%table(:, :, k), lift(task%j0:), slab%eliminated(:, :, field), s%fields, &
                         slab%advected(:, :, field), s%history(:, :, k, field), out(:, task%j0:))
        if (task%slowed) call add_wide_rings(s, field, k, task%j0, task%j1, slab%advected(:, task%j0:, field))
      end do
      if (any(abs(s%spin_rate) > 0)) call add_rigid_rotation(m, -s%weights%alpha*s%spin_rate, field, k, j0, last, out)
    end associate
  end subroutine sum_terms

  !> Slows the advection of the rings first..last(field), and adds it to their change. They are a polar cap, or a central layer.
  subroutine slow_rings(s, slab, band, cap, first, last)
    type(flow_state), intent(in) :: s
    type(slab_type), intent(inout) :: slab
    type(band_type), intent(in) :: band
    integer, intent(in) :: cap, first, last(s%nf)
    integer :: field

    associate (m => s%mesh, k => band%k)
      if (s%centre%spacing(k) > 0) then
        if (s%first_field == 1) then
          call slow_tangential(m, s%centre, s%plan, k, slab%advected(:, :, along_colat), slab%advected(:, :, along_lon), &
                               slab%surfaces(:, :, 1), slab%surfaces(:, :, 2), slab%surfaces(:, :, 3), slab%bundle)
        end if
        do field = s%first_field, s%nf
          if (field == along_colat .or. field == along_lon) cycle
          call slow_scalar(m, s%centre, s%plan, field, k, slab%advected(:, :, field), slab%surfaces(:, :, 1), slab%bundle)
        end do
      else
        call slow_near_axis(m, s%axis%caps(cap), s%plan, slab%bundle, slab%advected)
      end if
      do field = 1, s%nf
        if (last(field) < first) cycle
        call add_slowed(m%ld*(last(field) - first + 1), s%weights, slab%advected(:, first:, field), &
                        s%history(:, first:, k, field), slab%change(:, first - band%j0 + 1:, field))
      end do
    end associate
  end subroutine slow_rings
end module sph_predictor
