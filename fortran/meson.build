# Meson follows the uses of a module within one target only, so each variant of the core is a single library.

sources = files(
  'flow/advance.f90',
  'flow/advection.f90',
  'flow/axis_slowing.f90',
  'flow/body_forces.f90',
  'flow/boundaries.f90',
  'flow/centre_slowing.f90',
  'flow/corrector.f90',
  'flow/diffusion.f90',
  'flow/extra_terms.f90',
  'flow/integrals.f90',
  'flow/layer_transform.f90',
  'flow/mode_solver.f90',
  'flow/open_boundaries.f90',
  'flow/poisson.f90',
  'flow/predictor.f90',
  'flow/projection.f90',
  'flow/right_hand_side.f90',
  'flow/ring_weights.f90',
  'flow/rotation.f90',
  'flow/spectrum_rows.f90',
  'flow/stage.f90',
  'flow/state.f90',
  'flow/step_limit.f90',
  'flow/surface_filter.f90',
  'flow/sweeps.f90',
  'flow/viscous_coupling.f90',
  'flow/wide_advection.f90',
  'mesh/cell_faces.f90',
  'mesh/laplacian.f90',
  'mesh/mesh.f90',
  'mesh/mirror.f90',
  'mesh/planes.f90',
  'numerics/arrays.f90',
  'numerics/butterflies.f90',
  'numerics/cache.f90',
  'numerics/dense.f90',
  'numerics/eigenbasis.f90',
  'numerics/fft.f90',
  'numerics/kinds.f90',
  'numerics/line_operator.f90',
  'numerics/radial_sweeps.f90',
  'numerics/ring_solver.f90',
  'numerics/rings.f90',
  'numerics/slab_solver.f90',
  'numerics/small_product.f90',
  'numerics/tridiagonal.f90',
)

# The terms of the equations are functions of one point, and a prefetch is a function in C. Link-time optimisation inlines
# them into their loops; for the prefetch, both compilers must be the same GCC.
c = meson.get_compiler('c')
inline_c = c.get_id() == 'gcc' and c.version() == fortran.version()
sources += files(inline_c ? 'numerics/prefetch.c' : 'numerics/no_prefetch.f90')
across_files = fortran.get_supported_arguments('-fno-semantic-interposition', '-fno-trapping-math')
if fortran.links('end', args: '-flto=auto', name: 'link-time optimisation')
  across_files += '-flto=auto'
else
  warning('This Fortran compiler has no link-time optimisation: sphcore will be several times slower')
endif

binding_source = files('binding/binding.f90')
f2py_kinds = files('binding/kinds.f2cmap')
if get_option('extension')
  sources += files('binding/handles.f90') + binding_source
endif

core_args = fortran.get_supported_arguments(
  '-std=f2008',
  '-Wall',
  '-Wno-maybe-uninitialized',
  '-fstack-arrays',  # automatic arrays are a ring or a column long; this keeps allocation out of a step
  '-fno-tree-loop-distribute-patterns',  # it calls memmove for a few values
  '-fno-loop-unroll-and-jam',  # it spills the registers of the small product
  '--param=max-inline-insns-auto=300',  # inline the terms
  '--param=max-unswitch-insns=1000',  # and hoist the tests of `slowed` and `extra` out of their loops
)

# Tuned for no processor in particular, gfortran loads an operand again at each use, which slows a stencil by up to a half.
tuning = fortran.get_supported_arguments('-mtune=icelake-server', '-fschedule-insns', '-fsched-pressure')

# For each variant: the doubles in a vector register, and its flags.
variants = {}
if get_option('extension')
  levels = {
    'baseline': [2, []],
    'v3': [4, ['-march=x86-64-v3'] + tuning],
    'v4': [8, ['-march=x86-64-v4', '-mprefer-vector-width=512'] + tuning],
  }
  foreach level, settings : levels
    wanted = level == 'baseline'
    if host_machine.cpu_family() == 'x86_64'
      wanted = level in get_option('builds') and fortran.has_multi_arguments(settings[1])
    endif
    if wanted
      variants += {level: settings}
    endif
  endforeach
else
  traps = ['-ffpe-trap=invalid,zero,overflow', '-finit-real=snan', '-finit-integer=-999999']
  variants = {'optimised': [4, []], 'checked': [4, ['-O0', '-fno-lto', '-ftrapping-math', '-g', '-fcheck=all', traps]]}
endif

cores = {}
foreach variant, settings : variants
  vector = configure_file(
    input: 'numerics/vector.f90.in',
    output: 'vector_' + variant + '.f90',
    configuration: {'length': settings[0]},
  )
  options = {'fortran_args': core_args + across_files + settings[1], 'link_args': across_files, 'dependencies': openmp}
  c_args = across_files + (get_option('extension') ? settings[1] : [])
  library = static_library('core_' + variant, sources, vector, c_args: c_args, pic: true, kwargs: options)
  cores += {variant: options + {'link_with': library}}
endforeach
