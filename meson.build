project(
  'sphcore',
  'c',
  'fortran',
  version: '0.1.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release'],
)

fortran = meson.get_compiler('fortran')
openmp = dependency('openmp', language: 'fortran')

subdir('fortran')
if get_option('extension')
  subdir('python')
else
  subdir('tests/fortran')
endif
