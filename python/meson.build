python = import('python').find_installation(pure: false)

includes = run_command(
  python,
  '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().split('\n')

foreach level, core : cores
  name = '_core_' + level
  wrappers = custom_target(
    name + '_wrappers',
    input: binding_sources,
    output: [name + 'module.c', name + '-f2pywrappers2.f90'],
    command: [
      python, '-m', 'numpy.f2py', '@INPUT@', '-m', name,
      '--lower', '--quiet', '--f2cmap', f2py_kinds, '--build-dir', '@OUTDIR@',
    ],
  )
  python.extension_module(
    name,
    [wrappers, includes[1] / 'fortranobject.c'],
    c_args: ['-I' + includes[0], '-I' + includes[1], '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION', '-O1'],
    link_with: core['link_with'],
    objects: core['link_with'].extract_all_objects(recursive: false),  # not every linker optimises across an archive
    link_args: core['link_args'],
    link_language: 'fortran',
    install: true,
    subdir: 'sphcore',
  )
endforeach

# An exclusion matches one path only, so each subpackage's cache is named.
caches = ['__pycache__']
foreach package : ['_bench', '_cli', '_diagnostics', '_files', '_input', '_run', '_solver', '_solver/magnetic', '_solver/stokes', '_solver/varying', '_validate', 'cases', 'plot']
  caches += package / '__pycache__'
endforeach
install_subdir(
  'sphcore',
  install_dir: python.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: caches,
)
