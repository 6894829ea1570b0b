!> The phases of a stage that work on all cells, and how threads share them.
module sph_phases
  use omp_lib, only: omp_get_thread_num
  use sph_advance, only: advance_tile, copy_north, diverge_tile, settle_tile
  use sph_corrector, only: close_layer, correct_tile
  use sph_kinds, only: wp
  use sph_mirror, only: wrap_edges
  use sph_poisson, only: solve_modes
  use sph_predictor, only: predict_tile
  use sph_scratch, only: work_type
  use sph_seams, only: link_bands, release_tile
  use sph_state, only: flow_state, has_seams
  use sph_tiles, only: tile_at, tile_count, tile_type
  implicit none
  private
  public :: run_phase

contains

  !> One of "predict", "advance", "settle", "diverge", "pressure" and "correct".
  subroutine run_phase(s, phase)
    type(flow_state), intent(inout), target :: s
    character(len=*), intent(in) :: phase

    !$omp parallel num_threads(s%threads)
    call run_share(s, phase, s%work(omp_get_thread_num()))
    !$omp end parallel
  end subroutine run_phase

  !> The tail of an implicit sweep soon falls to subnormal numbers, which are slow. They are flushed to zero for this call only.
  subroutine run_share(s, phase, work)
    use, intrinsic :: ieee_arithmetic, only: ieee_get_underflow_mode, ieee_set_underflow_mode, ieee_support_underflow_control
    type(flow_state), intent(in), target :: s
    character(len=*), intent(in) :: phase
    type(work_type), intent(inout), target :: work
    logical :: gradual

    if (ieee_support_underflow_control(1.0_wp)) then
      call ieee_get_underflow_mode(gradual)
      call ieee_set_underflow_mode(.false.)
    end if
    select case (phase)
    case ("predict")
      call share_tiles(s, "predict", work)
      if (has_seams(s)) call share_layers(s, "link", work)
      call share_tiles(s, "release", work)
    case ("advance")
      if (has_seams(s)) call share_tiles(s, "foresee north", work)
      call share_tiles(s, "advance", work)
    case ("settle")
      call share_tiles(s, "settle", work)
      call share_layers(s, "wrap", work)
    case ("diverge")
      if (has_seams(s)) call share_tiles(s, "copy north", work)
      call share_tiles(s, "diverge", work)
    case ("pressure")
      call share_modes(s, work)
    case default
      call share_tiles(s, "correct", work)
      call share_layers(s, "close", work)
    end select
    if (ieee_support_underflow_control(1.0_wp)) call ieee_set_underflow_mode(gradual)
  end subroutine run_share

  !> With one tile each, threads keep theirs from phase to phase, and so in their own cache.
  subroutine share_tiles(s, job, work)
    type(flow_state), intent(in) :: s
    character(len=*), intent(in) :: job
    type(work_type), intent(inout) :: work
    integer :: number

    if (tile_count(s%partition) <= s%threads) then
      !$omp do schedule(static)
      do number = 1, tile_count(s%partition)
        call run_tile(s, job, tile_at(s%partition, number), work)
      end do
    else
      !$omp do schedule(dynamic)
      do number = 1, tile_count(s%partition)
        call run_tile(s, job, tile_at(s%partition, number), work)
      end do
    end if
  end subroutine share_tiles

  subroutine run_tile(s, job, t, work)
    type(flow_state), intent(in) :: s
    character(len=*), intent(in) :: job
    type(tile_type), intent(in) :: t
    type(work_type), intent(inout) :: work

    select case (job)
    case ("predict")
      call predict_tile(s, t, work)
    case ("release")
      call release_tile(s, t, work)
    case ("foresee north", "copy north")
      call copy_north(s, t, settled=job == "copy north")
    case ("advance")
      call advance_tile(s, t, work)
    case ("settle")
      call settle_tile(s, t)
    case ("diverge")
      call diverge_tile(s, t, work)
    case default
      call correct_tile(s, t, work)
    end select
  end subroutine run_tile

  subroutine share_layers(s, job, work)
    type(flow_state), intent(in) :: s
    character(len=*), intent(in) :: job
    type(work_type), intent(inout) :: work
    integer :: k, field

    !$omp do
    do k = s%mesh%first, s%mesh%last
      if (job == "close") call close_layer(s, k)
      do field = s%first_field, s%nf
        if (job == "link") call link_bands(s, work, field, k)
        if (job == "wrap") call wrap_edges(s%mesh, s%fields(:, :, k, field))
      end do
    end do
  end subroutine share_layers

  subroutine share_modes(s, work)
    type(flow_state), intent(in) :: s
    type(work_type), intent(inout) :: work
    integer :: part

    associate (first => s%poisson%first_mode, modes => s%poisson%last_mode - s%poisson%first_mode + 1)
      !$omp do
      do part = 0, s%threads - 1
        call solve_modes(s%mesh, s%poisson, first + part*modes/s%threads, first + (part + 1)*modes/s%threads - 1, &
                         s%poisson%modal, work%spare)
      end do
    end associate
  end subroutine share_modes
end module sph_phases
