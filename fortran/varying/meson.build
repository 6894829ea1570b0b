sources += files(
  'chains.f90',
  'chords.f90',
  'conduction.f90',
  'local_field.f90',
  'local_sweeps.f90',
  'means.f90',
  'stress.f90',
  'stress_force.f90',
  'varying.f90',
)
