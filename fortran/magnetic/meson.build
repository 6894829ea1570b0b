sources += files(
  'alfven.f90',
  'curl.f90',
  'field_layers.f90',
  'induction.f90',
  'layer_sweep.f90',
  'lorentz.f90',
  'magnet.f90',
  'metrics.f90',
  'mode_sweep.f90',
  'potential.f90',
  'ring_sums.f90',
)
