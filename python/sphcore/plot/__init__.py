"""Pictures of a model, of a snapshot file or of a run's folder.

Each function returns a matplotlib `Figure` and needs no display; in a notebook it shows as a cell's value.
`path` saves it, and `ax` draws into axes of your own.
Under MPI every rank must make the call, and rank 0 saves.
"""

from ._curves import profile, series, spectrum
from ._cuts import cut, equatorial, meridional, zonal
from ._map import surface

__all__ = ["cut", "equatorial", "meridional", "profile", "series", "spectrum", "surface", "zonal"]
