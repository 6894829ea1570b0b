sources += files(
  'integrals.f90',
  'step_limit.f90',
)
