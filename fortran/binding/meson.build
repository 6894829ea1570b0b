f2py_kinds = files('kinds.f2cmap')
# What f2py sees.
binding_sources = files(
  'binding.f90',
  'diagnostics_binding.f90',
  'harmonics_binding.f90',
  'magnetic_binding.f90',
  'measures_binding.f90',
  'stokes_binding.f90',
  'varying_binding.f90',
)
sources += files('handles.f90') + binding_sources
