sources += files(
  'field_transform.f90',
  'harmonics.f90',
  'spectrum_rows.f90',
  'surface_filter.f90',
  'surface_transform.f90',
)
