sources += files(
  'boundaries.f90',
  'open_boundaries.f90',
)
