checked_args = ['-g', '-fcheck=all', '-ffpe-trap=invalid,zero,overflow', '-finit-real=snan', '-finit-integer=-999999']
vector_source = configure_file(input: vector_template, output: 'vector.f90', configuration: {'length': 4})

foreach variant, settings : {'optimised': ['3', []], 'checked': ['0', checked_args]}
  options = ['optimization=' + settings[0]]
  library = static_library(
    'sphcore_' + variant,
    [core_sources, vector_source, 'checks.f90', 'plain_dense.f90', 'harness.f90'],
    fortran_args: core_args + settings[1],
    override_options: options,
    dependencies: openmp,
  )
  foreach name : ['tridiagonal', 'fft', 'dense', 'operators', 'projection', 'stage']
    program = executable(
      name + '_' + variant,
      'test_' + name + '.f90',
      fortran_args: core_args + settings[1],
      override_options: options,
      link_with: library,
      dependencies: openmp,
    )
    test(name, program, suite: variant, env: {'OMP_WAIT_POLICY': 'passive'}, timeout: 120)
  endforeach
endforeach
