"""Flow through the inner and the outer wall. The poloidal potential on the wall carries all but its mean."""

import math

import numpy as np

from .kernels import Kernels


def admit_inflow(kernels: Kernels, pair: int, spare: int) -> float:
    """Set the walls of a pair from the boundary data. Returns the mean: see radial_flow in sph_potentials."""
    engine, harmonics, chords = kernels.engine, kernels.harmonics[0], kernels.chords
    nr, _, nl = engine.grid.cells
    # Each wall's layer in the whole grid, and in a field.
    walls = [
        (face, layer, at)
        for face, layer, at in (("inner", 0, 0), ("outer", nr, -2))
        if face in engine.grid.faces
    ]
    data = {face: engine.boundary_data[face] for face, _, _ in walls if face in engine.boundary_data}
    normal = engine.world.max(max((np.abs(each[0]).max() for each in data.values()), default=0.0))
    speed = engine.world.max(max((np.abs(each[:3]).max() for each in data.values()), default=0.0))
    potential, flux = kernels.field(pair), kernels.field(spare)
    for face, _, at in walls:
        if face in data:
            potential[at] = 0
            flux[at, 1:-1, 1 : nl + 1] = data[face][0, 0, 1:-1, 1:-1] * engine.grid._face_areas(face)[0]
    if normal <= 1e-14 * speed:  # what rounding leaves of a velocity along the wall
        return 0.0
    spectrum = harmonics.zeros()
    gain = np.divide(
        1 / chords.step, harmonics.values, out=np.zeros_like(harmonics.values), where=harmonics.values > 0
    )
    leaving = float(engine.world.sum(flux[-2, 1:-1, 1 : nl + 1].sum() if "outer" in data else 0.0))
    for face, layer, at in walls:
        harmonics.forward(flux, spectrum, range(layer, layer + 1))
        spectrum[layer] *= gain
        harmonics.backward(spectrum, potential, range(layer, layer + 1))
        if face in data:
            potential[at, -1] = 0
            potential[at, :, [0, nl + 1]] = potential[at, :, [nl, 1] if engine.grid._wraps(2) else [1, nl]]
    return leaving / (nl * chords.step * math.fsum(chords.area)) if len(walls) == 2 else 0.0
