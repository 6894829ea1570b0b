sources += files(
  'advance.f90',
  'corrector.f90',
  'extra_terms.f90',
  'predictor.f90',
  'right_hand_side.f90',
  'stage.f90',
  'state.f90',
  'sweeps.f90',
)
