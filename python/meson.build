python = import('python').find_installation(pure: false)

includes = run_command(
  python,
  '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().split('\n')

# The doubles in a vector register, and the flags, of each build.
levels = {
  'baseline': [2, []],
  'v3': [4, ['-march=x86-64-v3']],
  'v4': [8, ['-march=x86-64-v4', '-mprefer-vector-width=512']],
}

foreach level, settings : levels
  level_args = settings[1]
  wanted = level == 'baseline'
  if host_machine.cpu_family() == 'x86_64'
    wanted = level in get_option('builds') and fortran.has_multi_arguments(level_args)
  endif
  if not wanted
    continue
  endif
  name = '_core_' + level
  vector_source = configure_file(
    input: vector_template,
    output: 'vector_' + level + '.f90',
    configuration: {'length': settings[0]},
  )
  library = static_library(
    'sphcore_' + level,
    [core_sources, vector_source, handles_source, binding_source],
    fortran_args: core_args + level_args,
    dependencies: openmp,
    pic: true,
  )
  wrappers = custom_target(
    name + '_wrappers',
    input: binding_source,
    output: [name + 'module.c', name + '-f2pywrappers2.f90'],
    command: [
      python, '-m', 'numpy.f2py', '@INPUT@', '-m', name,
      '--lower', '--quiet', '--f2cmap', f2py_kinds, '--build-dir', '@OUTDIR@',
    ],
  )
  python.extension_module(
    name,
    [wrappers, includes[1] / 'fortranobject.c'],
    c_args: ['-I' + includes[0], '-I' + includes[1], '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION'],
    link_with: library,
    link_language: 'fortran',
    dependencies: openmp,
    install: true,
    subdir: 'sphcore',
  )
endforeach

# An exclusion matches one path only, so each subpackage's cache is named.
caches = ['__pycache__']
foreach package : ['_bench', '_cli', '_validate', 'cases', 'plot']
  caches += package / '__pycache__'
endforeach
install_subdir(
  'sphcore',
  install_dir: python.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: caches,
)
