sources += files(
  'chords.f90',
  'coupling.f90',
  'drag.f90',
  'imbalance.f90',
  'layered_solver.f90',
  'potentials.f90',
  'radial_forms.f90',
  'slot_algebra.f90',
  'stokes_state.f90',
  'stresses.f90',
  'viscous_operator.f90',
)
