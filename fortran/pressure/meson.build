sources += files(
  'bundle_transform.f90',
  'mode_rows.f90',
  'mode_solver.f90',
  'poisson.f90',
  'projection.f90',
)
