sources += files(
  'cell_faces.f90',
  'laplacian.f90',
  'mesh.f90',
  'mirror.f90',
  'planes.f90',
)
