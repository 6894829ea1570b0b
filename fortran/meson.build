# The core is three libraries, each built on those before it, because the middle one has flags of its own.

foundation = files(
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
  'numerics/small_product.f90',
  'numerics/tridiagonal.f90',
)

# The loops that stream whole fields from memory. The terms of the equations are functions of one point: joined
# into one unit with the loops that call them, they are inlined and vectorised without link-time optimisation.
streaming = custom_target(
  input: files(
    'numerics/slab_solver.f90',
    'mesh/ring_metrics.f90',
    'flow/advection.f90',
    'flow/body_forces.f90',
    'flow/diffusion.f90',
    'flow/projection.f90',
    'flow/viscous_coupling.f90',
    'flow/right_hand_side.f90',
  ),
  output: 'streaming.f90',
  command: ['cat', '@INPUT@'],
  capture: true,
)

phases = files(
  'flow/axis_slowing.f90',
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
  '-fno-loop-unroll-and-jam',  # it spills the registers of the small product
)

# Inline the terms, and hoist the tests of `remember` and `unslowed` out of their loops.
streaming_args = fortran.get_supported_arguments(
  '--param=max-inline-insns-auto=300',
  '--param=max-unswitch-insns=1000',
)

# Prefetching pays in the streaming loops, where one iteration uses a whole cache line; elsewhere it costs.
prefetch_args = [
  '-fno-tree-ter',
  '-fprefetch-loop-arrays',
  '--param=prefetch-latency=1500',
  '--param=simultaneous-prefetches=10000',
  '--param=prefetch-min-insn-to-mem-ratio=0',
  '--param=min-insn-to-prefetch-ratio=0',
]

# For each variant: the doubles in a vector register, its flags, and more flags for the streaming loops.
variants = {}
if get_option('extension')
  levels = {
    'baseline': [2, [], []],
    'v3': [4, ['-march=x86-64-v3'], []],
    'v4': [8, ['-march=x86-64-v4', '-mprefer-vector-width=512'], prefetch_args],
  }
  foreach level, settings : levels
    wanted = level == 'baseline'
    if host_machine.cpu_family() == 'x86_64'
      wanted = level in get_option('builds') and fortran.has_multi_arguments(settings[1] + settings[2])
    endif
    if wanted
      variants += {level: settings}
    endif
  endforeach
else
  traps = ['-ffpe-trap=invalid,zero,overflow', '-finit-real=snan', '-finit-integer=-999999']
  variants = {'optimised': [4, [], []], 'checked': [4, ['-O0', '-g', '-fcheck=all', traps], []]}
endif

cores = {}
foreach variant, settings : variants
  vector = configure_file(
    input: vector_template,
    output: 'vector_' + variant + '.f90',
    configuration: {'length': settings[0]},
  )
  libraries = []
  foreach layer : [
    ['foundation', [foundation, vector], []],
    ['streaming', streaming, streaming_args + settings[2]],
    ['phases', phases, []],
  ]
    libraries += static_library(
      layer[0] + '_' + variant,
      layer[1],
      fortran_args: core_args + settings[1] + layer[2],
      link_with: libraries,
      dependencies: openmp,
      pic: true,
    )
  endforeach
  cores += {variant: {'link_with': libraries, 'fortran_args': core_args + settings[1], 'dependencies': openmp}}
endforeach
