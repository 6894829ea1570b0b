"""The vorticity, for users."""

import numpy as np

from .._input.checks import Array
from .quantities import Quantities
from .share import Source, share_of


def vorticity(source: Source) -> Array:
    """The Cartesian curl of the velocity at the cell centres, of shape (3, *cells), in the model's frame.

    `source` is a model, or the path of a snapshot or of a run. Under MPI every rank gets the whole field.
    """
    share = share_of(source)
    quantities = Quantities(share)
    curl = quantities.jointly(lambda: quantities[quantities.name_of("vorticity")])
    return np.stack([share.world.join(part) for part in curl])
