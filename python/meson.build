python = import('python').find_installation(pure: false)

includes = run_command(
  python,
  '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().split('\n')

levels = {
  'baseline': [],
  'v3': ['-march=x86-64-v3'],
  'v4': ['-march=x86-64-v4', '-mprefer-vector-width=512'],
}

foreach level, level_args : levels
  wanted = level == 'baseline'
  if host_machine.cpu_family() == 'x86_64'
    wanted = level in get_option('builds') and fortran.has_multi_arguments(level_args)
  endif
  if not wanted
    continue
  endif
  name = '_core_' + level
  library = static_library(
    'sphcore_' + level,
    core_sources + handles_source + binding_source,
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

install_subdir(
  'sphcore',
  install_dir: python.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: ['__pycache__'],
)
