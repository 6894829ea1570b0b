sources += files(
  'advection.f90',
  'body_forces.f90',
  'buoyancy.f90',
  'diffusion.f90',
  'pressure_gradient.f90',
  'ring_weights.f90',
  'rotation.f90',
  'viscous_coupling.f90',
  'wide_advection.f90',
)
