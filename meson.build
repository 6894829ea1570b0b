project(
  'sphcore',
  'c',
  'fortran',
  version: '0.1.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release'],
)

fortran = meson.get_compiler('fortran')
# As a dependency, OpenMP would reach the C compiler too, and Apple's clang refuses it.
openmp = fortran.get_supported_arguments('-fopenmp')
if openmp.length() == 0
  error('sphcore needs a Fortran compiler that takes -fopenmp, such as gfortran')
endif

subdir('fortran')
if get_option('extension')
  subdir('python')
else
  subdir('tests/fortran')
endif
