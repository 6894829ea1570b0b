!> The angular metrics of the strain. They are chords in place of arcs, so that no rigid motion is strained, even next to a pole.
module sph_strain_metrics
  use sph_kinds, only: dp, pi, wp
  use sph_mesh, only: along_colat, along_lon, bounded_end, mesh_type, singular_end
  implicit none
  private
  public :: chord_type, make_chords, filter_pole

  type :: chord_type
    ! Of rings of cells: one over the cosine of half their width, their width, their distance from the axis, their area.
    real(dp), allocatable, dimension(:) :: secant, width, arm, area
    ! Of the faces between them: the distance between the centres, and the area from one to the other (zero on a pole).
    real(dp), allocatable, dimension(:) :: gap, face_area
    ! For each ring, the arms with which the shear on its northern and southern edges acts.
    real(dp), allocatable, dimension(:) :: north, south
    ! One over the step in longitude, for stretching and for shear. They differ at second order, as far as it takes for a
    ! tilted rotation without divergence to have no strain.
    real(dp) :: per_stretch, per_shear
    ! Orthonormal waves round a periodic polar ring, and the share of each that the filter removes.
    real(wp), allocatable :: waves(:, :), removed(:)
  end type chord_type

contains

  pure subroutine make_chords(m, c)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(out) :: c
    real(dp) :: mean_width, arc_to_chord
    integer :: n

    n = m%nc
    allocate (c%secant(0:n + 1), c%width(0:n + 1), c%arm(0:n + 1), c%area(0:n + 1), c%gap(0:n), c%face_area(0:n))
    c%secant(:) = 1/cos(m%dth/2)
    c%width(:) = sin(m%dth)
    c%arm(:) = m%sc*c%secant
    c%area(:) = m%dcos/c%secant**2
    c%gap(:) = tan(m%dth(0:n)/2) + tan(m%dth(1:n + 1)/2)
    c%face_area(:) = merge(c%gap*(c%arm(0:n) + c%arm(1:n + 1))/2, 0.0_dp, m%sf(0:n) > 0)
    c%north = c%arm(0:n - 1)
    c%south = c%arm(2:n + 1)
    ! A ghost's own arm may be negative. With this one, the torque on a wall is still right to second order.
    if (.not. m%periodic(along_colat)) then
      c%north(1) = m%sf(0)**2/c%arm(1)
      c%south(n) = m%sf(n)**2/c%arm(n)
    end if
    ! Between side faces the polar ring has no filter. The shear on the pole, which is that of the next edge, acts instead.
    if (m%ends(1, along_lon) == bounded_end) then
      if (m%ends(1, along_colat) == singular_end) c%south(1) = c%south(1) + c%arm(1)
      if (m%ends(2, along_colat) == singular_end) c%north(n) = c%north(n) + c%arm(n)
    end if
    mean_width = sum(m%dth(1:n))/n
    arc_to_chord = mean_width/(2*sin(mean_width/2))
    c%per_stretch = arc_to_chord/m%dlon
    c%per_shear = m%dlon/(arc_to_chord*(2*sin(m%dlon/2))**2)
    call make_waves(m, c)
  end subroutine make_chords

  !> A wave of order kappa keeps sqrt(1 - 1/kappa^2) of itself. So a flow across the pole is not strained, and a uniform strain
  !> exerts no force. Smooth flows have next to nothing of the orders beyond 2 there, so those pass as they are.
  pure subroutine make_waves(m, c)
    type(mesh_type), intent(in) :: m
    type(chord_type), intent(inout) :: c
    real(dp) :: wave(m%nl), kappa
    integer :: number, order, i

    allocate (c%removed(merge(2*min(2, m%nl/2), 0, m%periodic(along_lon))))
    allocate (c%waves(m%nl, size(c%removed)))
    do number = 1, size(c%removed)
      order = (number + 1)/2
      wave = [(cos(2*pi*order*i/m%nl + mod(number, 2)*pi/2), i=1, m%nl)]
      c%waves(:, number) = real(merge(wave/max(norm2(wave), 0.5_dp), 0.0_dp, norm2(wave) > 0.5_dp), wp)
      kappa = sin(pi*order/m%nl)/sin(m%dlon/2)
      c%removed(number) = 1
      if (kappa > 1 + 1e-9_dp) c%removed(number) = real(1 - sqrt(1 - 1/kappa**2), wp)
    end do
  end subroutine make_waves

  pure subroutine filter_pole(c, ring)
    type(chord_type), intent(in) :: c
    real(wp), intent(inout) :: ring(size(c%waves, 1))
    real(wp) :: amount
    integer :: number, i

    do number = 1, size(c%removed)
      amount = 0
      !$omp simd reduction(+:amount)
      do i = 1, size(ring)
        amount = amount + c%waves(i, number)*ring(i)
      end do
      ring = ring - (c%removed(number)*amount)*c%waves(:, number)
    end do
  end subroutine filter_pole
end module sph_strain_metrics
