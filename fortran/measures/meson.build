sources += files(
  'dissipation.f90',
  'energy_parts.f90',
  'integrals.f90',
  'layer_measures.f90',
  'motion.f90',
  'quadrature.f90',
  'sketch.f90',
  'step_limit.f90',
  'transport.f90',
)
