sources += files(
  'axis_slowing.f90',
  'centre_slowing.f90',
)
