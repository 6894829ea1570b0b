# Meson follows the uses of a module within one target only, so each variant of the core is a single library.

# The rooms, each using only those before it, or none on its own line. tests/project/test_layers.py reads this list.
rooms = [
  ['numerics'],
  ['mesh'],
  ['harmonics'],
  ['terms'],
  ['boundaries', 'pressure', 'slowing'],
  ['stage'],
  ['measures'],
  ['varying', 'stokes', 'magnetic'],
  ['binding'],
]
sources = []
foreach floor : rooms
  foreach room : floor
    # The Fortran tests need no room after the measures; pytest covers the later rooms.
    if get_option('extension') or room not in rooms[-2] + rooms[-1]
      subdir(room)
    endif
  endforeach
endforeach

# The terms of the equations are functions of one point, and a prefetch is a function in C. Link-time optimisation inlines
# them into their loops; for the prefetch, both compilers must be the same GCC.
c = meson.get_compiler('c')
inline_c = c.get_id() == 'gcc' and c.version() == fortran.version()
sources += files(inline_c ? 'numerics/prefetch.c' : 'numerics/no_prefetch.f90')
across_files = fortran.get_supported_arguments('-fno-semantic-interposition', '-fno-trapping-math')
if get_option('quick')
  across_files += ['-O1', '-g']
elif fortran.links('end', args: '-flto=auto', name: 'link-time optimisation')
  across_files += '-flto=auto'
else
  warning('This Fortran compiler has no link-time optimisation: sphcore will be several times slower')
endif

core_args = fortran.get_supported_arguments(
  '-std=f2008',
  '-Wall',
  '-Wno-maybe-uninitialized',
  '-fno-protect-parens',  # or complex sums are not vectorised; nothing is reordered all the same
  '-fstack-arrays',  # automatic arrays are a ring or a column long; this keeps allocation out of a step
  '-fno-tree-loop-distribute-patterns',  # it calls memmove for a few values
  '-fno-loop-unroll-and-jam',  # it spills the registers of the small product
  '--param=max-inline-insns-auto=300',  # inline the terms
  '--param=max-unswitch-insns=1000',  # and hoist the tests of `slowed` and `extra` out of their loops
)

# Tuned for no processor in particular, gfortran loads an operand again at each use, which slows a stencil by up to a half.
tuning = fortran.get_supported_arguments('-mtune=icelake-server', '-fschedule-insns', '-fsched-pressure')

# With short vectors, a second vector loop for the rest of a ring saves less time than it takes to compile.
short_tails = fortran.get_supported_arguments('--param=vect-epilogues-nomask=0')

if get_option('quick')
  core_args += '-fcheck=bounds'
endif

# For each variant: the values in a vector register, its flags, and its working precision.
variants = {}
if get_option('extension')
  levels = {
    'baseline': [2, []],
    'v3': [4, ['-march=x86-64-v3'] + tuning + short_tails],
    'v4': [8, ['-march=x86-64-v4', '-mprefer-vector-width=512'] + tuning],
  }
  foreach level, settings : levels
    wanted = level == 'baseline'
    if host_machine.cpu_family() == 'x86_64'
      wanted = level in get_option('builds') and fortran.has_multi_arguments(settings[1])
    endif
    if wanted
      if 'double' in get_option('precisions')
        variants += {level: settings + 'c_double'}
      endif
      if 'single' in get_option('precisions')
        variants += {level + '_single': [2 * settings[0], settings[1], 'c_float']}
      endif
    endif
  endforeach
else
  traps = ['-ffpe-trap=invalid,zero,overflow', '-finit-real=snan', '-finit-integer=-999999']
  variants = {
    'checked': [4, ['-O0', '-fno-lto', '-ftrapping-math', '-g', '-fcheck=all', traps], 'c_double'],
    'single': [8, ['-O0', '-fno-lto', '-g', '-fcheck=all'], 'c_float'],
  }
endif

cores = {}
foreach variant, settings : variants
  build = configure_file(
    input: 'numerics/build.f90.in',
    output: 'build_' + variant + '.f90',
    configuration: {'length': settings[0], 'kind': settings[2]},
  )
  options = {'fortran_args': core_args + openmp + across_files + settings[1], 'link_args': openmp + across_files}
  c_args = across_files + (get_option('extension') ? settings[1] : [])
  library = static_library('core_' + variant, sources, build, c_args: c_args, pic: true, kwargs: options)
  cores += {variant: options + {'link_with': library}}
endforeach
