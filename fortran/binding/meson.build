f2py_kinds = files('kinds.f2cmap')
binding_sources += files('binding.f90')
foreach room : ['harmonics', 'varying', 'stokes', 'magnetic', 'measures', 'diagnostics']
  if fs.exists(room + '_binding.f90')
    binding_sources += files(room + '_binding.f90')
  endif
endforeach
if get_option('extension')
  sources += files('handles.f90') + binding_sources
endif
