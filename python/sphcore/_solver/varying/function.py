"""Calls one function of a user, and tells where its values are of no use."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._input.arrays import broadcasts
from ..._input.checks import Array
from ..._input.coefficients import reads_fields
from ..._input.sampling import evaluate
from .fields import Fields, Shifts, Site


class Function:
    """A function of `p`, or of `p` and `f`, on the points of a site. It notes what the function has read."""

    def __init__(self, label: str, function: Callable[..., Any], site: Site) -> None:
        self.label, self.site = label, site
        self._function, self._takes_fields = function, reads_fields(function)
        self.read: set[str] = set()  # the names of stored fields

    @property
    def reads_time(self) -> bool:
        """Whether it has read `p.t`."""
        return self.site.points._time_was_read

    def __call__(self, time: float, direction: int | None = None, shifts: Shifts | None = None) -> Array:
        """The values, or one component of a vector, in a shape that broadcasts to the site's. Local."""
        site, fields = self.site, Fields(self.site, shifts)
        site.points._time = time
        given = (lambda p: self._function(p, fields)) if self._takes_fields else self._function
        with np.errstate(all="ignore"):  # the caller judges the values, and names the place
            terms = evaluate(self.label, given, site.points, direction)
            self.read |= fields.read
            if len(terms) == 1:
                return self._fit(terms[0][0])
            total: Array = np.asarray(sum(self._fit(values) * weight for values, weight in terms))
            return total

    def _fit(self, values: Array) -> Array:
        """Accept values for these points, or for the whole grid."""
        site = self.site
        if values.shape == site.shape or broadcasts(values.shape, site.shape):
            return values
        if not broadcasts(values.shape, site.whole):
            raise ValueError(
                f"{self.label} has shape {values.shape}, which does not fit its points, {site.whole}"
            )
        return np.broadcast_to(values, site.whole)[np.ix_(*site.indices)]

    def complaint(self, values: Array, lowest: float, highest: float) -> str:
        """The first value outside those bounds, with its place and time; empty if there is none."""
        if lowest <= values.min() and values.max() <= highest:
            return ""
        points, values = self.site.points, np.broadcast_to(values, self.site.shape)
        at = np.unravel_index(np.argmin((values >= lowest) & (values <= highest)), values.shape)
        return (
            f"{self.label} is {values[at]:.4g} at r = {points.r[at]:.4g}, colat = {points.colat[at]:.4g}, "
            f"lon = {points.lon[at]:.4g}, t = {points._time:.6g}"
        )
