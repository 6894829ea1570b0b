foreach variant, core : cores
  support = static_library('support_' + variant, 'checks.f90', 'plain_dense.f90', 'harness.f90', kwargs: core)
  names = variant == 'single' ? ['stage'] : ['tridiagonal', 'fft', 'dense', 'mode_solver', 'operators', 'projection', 'stage']
  foreach name : names
    program = executable(
      name + '_' + variant,
      'test_' + name + '.f90',
      kwargs: core + {'link_with': [support, core['link_with']]},
    )
    test(name, program, suite: variant, env: {'OMP_WAIT_POLICY': 'passive'}, timeout: 120)
  endforeach
endforeach
