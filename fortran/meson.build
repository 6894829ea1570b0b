# The terms of the equations are functions of one point. They are compiled as one unit with the loops that call
# them, so that they are inlined and vectorised with no need for link-time optimisation.
fused_terms = custom_target(
  input: files(
    'mesh/ring_metrics.f90',
    'flow/advection.f90',
    'flow/diffusion.f90',
    'flow/projection.f90',
    'flow/viscous_coupling.f90',
    'flow/right_hand_side.f90',
  ),
  output: 'fused_terms.f90',
  command: ['cat', '@INPUT@'],
  capture: true,
)

core_sources = [fused_terms] + files(
  'flow/axis_slowing.f90',
  'flow/body_forces.f90',
  'flow/boundaries.f90',
  'flow/centre_slowing.f90',
  'flow/corrector.f90',
  'flow/integrals.f90',
  'flow/layer_transform.f90',
  'flow/open_boundaries.f90',
  'flow/poisson.f90',
  'flow/predictor.f90',
  'flow/rotation.f90',
  'flow/stage.f90',
  'flow/state.f90',
  'flow/step_limit.f90',
  'flow/surface_filter.f90',
  'mesh/laplacian.f90',
  'mesh/mesh.f90',
  'mesh/mirror.f90',
  'mesh/planes.f90',
  'numerics/butterflies.f90',
  'numerics/dense.f90',
  'numerics/eigenbasis.f90',
  'numerics/fft.f90',
  'numerics/kinds.f90',
  'numerics/line_operator.f90',
  'numerics/ring_solver.f90',
  'numerics/rings.f90',
  'numerics/slab_solver.f90',
  'numerics/small_product.f90',
  'numerics/tridiagonal.f90',
)
vector_template = files('numerics/vector.f90.in')
binding_source = files('binding/binding.f90')
handles_source = files('binding/handles.f90')
f2py_kinds = files('binding/kinds.f2cmap')

# Automatic arrays are a ring or a column long. On the stack, they keep allocation out of a step.
core_args = fortran.get_supported_arguments(
  '-std=f2008',
  '-Wall',
  '-Wno-maybe-uninitialized',
  '-fstack-arrays',
  '-fno-semantic-interposition',
  '--param=max-inline-insns-auto=300',
  '--param=max-unswitch-insns=1000',
)
