sources += files(
  'spectrum_rows.f90',
  'surface_filter.f90',
)
