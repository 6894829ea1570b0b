sources += files(
  'integrals.f90',
  'sketch.f90',
  'step_limit.f90',
)
