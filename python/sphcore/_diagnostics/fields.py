"""The named quantities of a flow, at the cell centres, each found when it is first asked for."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._input import checks
from .._input.checks import Array
from .._input.grid import AXES
from .._input.points import points_on
from .curl import Curl
from .lines import magnitude, means
from .share import Share

T = TypeVar("T")

_DIRECTIONS = (*AXES, "x", "y", "z")
_STEMS = {"velocity": "u", "vorticity": "vorticity", "magnetic": "b", "current": "current"}
_CURLS = {"vorticity": "velocity", "current": "magnetic"}
_JOINT = ("p", "viscosity", *_CURLS)  # what the ranks must find together


class Meaning(NamedTuple):
    """What a name stands for: a stored field if `base` is empty; a vector's component if `to` is not."""

    base: str = ""
    to: str = ""


class _Wanted(BaseException):
    """Leaves a user's function, past its own `except Exception`, to fetch what needs the other ranks."""


class Fields(Mapping[str, Array]):
    """The quantities in one rank's cells, by name. A vector is Cartesian, components first.

    A scalar keeps its name. A quantity that it hides takes "u_" in front, as no scalar can.
    Look names up inside `jointly`, since some need the other ranks.
    """

    def __init__(self, share: Share) -> None:
        self.share = share
        self.points = points_on([means(edges) for edges in share.edges], share.time)
        self.meanings = dict.fromkeys(share.scalars, Meaning())
        for name, meaning in _derived(share):
            self.meanings[f"u_{name}" if name in self.meanings else name] = meaning
        self._found: dict[str, Any] = {}
        self._parts: dict[tuple[str, int], Array] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self.meanings)

    def __len__(self) -> int:
        return len(self.meanings)

    def __contains__(self, name: object) -> bool:
        return name in self.meanings

    def __getitem__(self, name: str) -> Array:
        values = self.view(name)
        return values if values.flags.writeable else values.copy()

    def name_of(self, base: str, to: str = "") -> str:
        """The name that a derived quantity has beside these scalars."""
        self.share.components(_CURLS.get(base, base) if base in _STEMS else "velocity")
        return next(name for name, meaning in self.meanings.items() if meaning == (base, to))

    def view(self, name: str) -> Array:
        """The values, read-only if others see them too."""
        base, to = self.meanings[checks.choice("quantity", name, self.meanings)]
        if base == "speed":
            return magnitude([self._part("velocity", d) for d in range(3)])
        if base in _STEMS and to not in AXES:
            return self._cartesian(base, to)
        if to:
            values = self._part(base, AXES.index(to))
        else:
            values = self._joint(base) if base else self.share.field(name)
        return np.broadcast_to(values, (*np.shape(values)[:-3], *self.points._shape))

    def jointly(self, task: Callable[[], T]) -> T:
        """Do what looks names up, again after any rank has wanted what needs them all. Collective."""
        world = self.share.world
        while True:
            wanted = -1
            with world.together():
                try:
                    result = task()
                except _Wanted as want:
                    wanted = _JOINT.index(want.args[0])
            if (wanted := int(world.max(wanted))) < 0:
                return result
            self._find(_JOINT[wanted])

    def _cartesian(self, vector: str, to: str) -> Array:
        """One component, or all three. It takes half the passes of `to_cartesian`."""
        colat, lon, out = (
            self.points._colat,
            self.points._lon,
            np.empty((len(to or "xyz"), *self.points._shape)),
        )
        radial, southward = self._part(vector, 0), self._part(vector, 1)
        if to != "z":
            away, eastward = radial * np.sin(colat) + southward * np.cos(colat), self._part(vector, 2)
        for axis, values in zip(to or "xyz", out, strict=True):
            if axis == "z":
                np.subtract(radial * np.cos(colat), southward * np.sin(colat), out=values)
            else:
                angle = lon - (axis == "y") * np.pi / 2
                np.subtract(away * np.cos(angle), eastward * np.sin(angle), out=values)
        return out[0] if to else out

    def _part(self, vector: str, direction: int) -> Array:
        if (vector, direction) not in self._parts:
            if vector in _CURLS:
                self._parts[vector, direction] = self._joint(vector).centred(direction)
            else:
                on_faces = self.share.on_faces(self.share.vectors[vector][direction])
                self._parts[vector, direction] = means(on_faces, direction)
        return self._parts[vector, direction]

    def _joint(self, name: str) -> Any:
        if name not in self._found:
            if self.share.world.size > 1:
                raise _Wanted(name)
            self._find(name)
        return self._found[name]

    def _find(self, name: str) -> None:
        if name in _CURLS:
            self._found[name] = Curl(self.share, _CURLS[name])
        elif name == "p":
            self._found[name] = self.share.field(name)
        else:
            viscosity = np.asarray(self.share.coefficient("velocity"))
            self._found[name] = (viscosity[1:-1, 1:-1, 1:-1] if viscosity.ndim else viscosity).astype(float)


def _derived(share: Share) -> Iterator[tuple[str, Meaning]]:
    if share.averaged_from is not None:
        return
    for name in ("p", "speed", "viscosity"):
        yield name, Meaning(name)
    for vector, stem in _STEMS.items():
        if _CURLS.get(vector, vector) in share.vectors:
            yield vector, Meaning(vector)
            yield from ((f"{stem}_{to}", Meaning(vector, to)) for to in _DIRECTIONS)


def usual_meaning(name: str) -> Meaning:
    """What a name stands for if no scalar has it. The mean of "u_lon" is as much a component as it is."""
    stem, _, to = name.rpartition("_")
    base = next((vector for vector in _STEMS if _STEMS[vector] == stem and to in _DIRECTIONS), "")
    return Meaning(base, to) if base else Meaning(name if name in (*_STEMS, "speed", *_JOINT) else "")
