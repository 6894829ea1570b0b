"""Tells whether two problems have the same physics, whatever their grids and their numbers of ranks.

Functions cannot be compared, so a few sums of their values at fixed points stand for them.
"""

import math
import weakref
from typing import Any

import numpy as np

from .._input.problem import Problem, check_spin
from .._solver.flow import Flow
from .inputs import GOLDEN, Input, as_given, conditions, inputs, summarise
from .marks import mark

_TOLERANCE = 1e-12  # leaves room for another machine's sine and another order of summation
_UNSAID = {"the flow": "inertial", "the magnetic field": "absent"}  # in format version 1


class Physics:
    """The physics of one model. Every rank must make each call.

    The solver reads a steady input once, so its sums are taken once too: a variable or an array that it
    refers to may change later. `start` is the time from which the model's functions have been in use.
    """

    def __init__(self, flow: Flow) -> None:
        self._flow: Flow = weakref.proxy(flow)
        self.start = flow.clock.time
        self.first = {given.label: summarise(flow, given, self.start) for given in inputs(flow.problem)}
        self._steady = {
            given.label: self._described(given)
            for given in inputs(flow.problem)
            if all(sums.steady for sums in self.first[given.label])
        }

    def described(self) -> dict[str, Any]:
        """Each input as a constant, or as a few words with its mark. Local."""
        problem = self._flow.problem
        found = {
            each.label: self._described(each) for each in inputs(problem) if each.label not in self._steady
        }
        spin = as_given(problem.rotation) or f"<a function of t, mark {mark(problem.rotation)}>"
        return found | self._steady | {"the rotation": spin}

    def _described(self, given: Input) -> Any:
        if (constant := as_given(given.field)) is not None:
            return constant
        sizes = [f"{sums.values[0]:.8g}" for sums in self.first[given.label] if sums.values]
        kind = "a function" if callable(given.field) else "a field"
        return f"<{kind}, mark {mark([given.field, *sizes])}>"

    def fingerprint(self, start: float, time: float) -> dict[str, Any]:
        """The physics from `start` to `time`, as plain data under labels fit for a message."""
        return self._at(_times(start, time))

    def differences(self, stored: dict[str, Any], start: float, time: float, same_grid: bool) -> list[str]:
        """A phrase for each thing in which a stored fingerprint of that span differs."""
        times, stored = _times(start, time), _UNSAID | stored
        # Functions that differ at the end were never meant for the earlier time, and are not asked about it.
        latest = {label: _latest(value, len(times)) for label, value in stored.items()}
        phrases = _differences(latest, self._at([time]), same_grid, stored)
        if phrases or len(times) == 1:
            return phrases
        try:
            return _differences(stored, self._at(times), same_grid, stored)
        except Exception as error:
            return [f"a function fails at t = {times[0]:.6g} here ({error})"]

    def _at(self, times: list[float]) -> dict[str, Any]:
        problem, world = self._flow.problem, self._flow.world
        found = _constants(problem)
        with world.together():
            spin = (0, 0, 0) if problem.rotation is None else problem.rotation
            spins = np.array([check_spin(spin(t) if callable(spin) else spin) for t in times])
        found["the rotation"] = {"sums": spins.ravel().tolist()}
        for given in inputs(problem):
            found[given.label] = self._summary(given, times)
        return world.gather(found)[0]

    def _summary(self, given: Input, times: list[float]) -> dict[str, Any]:
        first = self.first[given.label]
        steady = not self._flow.world.max(float(not all(sums.steady for sums in first)))
        later = [first if steady else summarise(self._flow, given, time) for time in times]
        found = [sums if sums.steady else each[d] for d, sums in enumerate(first) for each in later]
        if not all(sums.values for sums in found):
            return {}
        on_grid = {"on_grid": True} if found[0].on_grid else {}
        return {"sums": [value for sums in found for value in sums.values]} | on_grid


_KNOWN: weakref.WeakKeyDictionary[Flow, Physics] = weakref.WeakKeyDictionary()


def physics_of(flow: Flow) -> Physics:
    """The physics of a model. The first call belongs right after the solver has read its inputs."""
    if flow not in _KNOWN:
        _KNOWN[flow] = Physics(flow)
    return _KNOWN[flow]


def _times(start: float, time: float) -> list[float]:
    return sorted({time, start + GOLDEN * (time - start)})


def _latest(value: Any, count: int) -> Any:
    """The part of an entry that belongs to the last of its `count` times."""
    if not isinstance(value, dict) or not value:
        return value
    return value | {"sums": np.reshape(value["sums"], (-1, count, 3))[:, -1].ravel().tolist()}


def _constants(problem: Problem) -> dict[str, Any]:
    found: dict[str, Any] = {"the flow": problem.flow, "the viscosity": problem.viscosity}
    found["the magnetic field"] = "absent" if problem.magnetic is None else "present"
    if problem.magnetic is not None:
        found["the magnetic diffusivity"] = problem.magnetic.diffusivity
    for name, scalar in problem.scalars.items():
        found[f"the diffusivity of {name}"] = scalar.diffusivity
        found[f"the buoyancy of {name}"] = scalar.buoyancy
    for name, kinds in conditions(problem).items():
        whose = "" if name == "velocity" else f" of {name}"
        found |= {f"the condition{whose} on {face!r}": kind for face, kind in kinds.items()}
    return found


def _differences(
    stored: dict[str, Any], present: dict[str, Any], same_grid: bool, whole: dict[str, Any]
) -> list[str]:
    """Sums are compared on the scale of `whole`, since a function may pass through zero at one time."""
    phrases = []
    for label, old in stored.items():
        new = present.get(label, old)  # a label on one side alone comes with another condition or scalar
        if isinstance(old, dict) != isinstance(new, dict):
            there, here = ("a function" if isinstance(each, dict) else each for each in (old, new))
            phrases.append(f"{label} is {there} there and {here} here")
        elif not isinstance(old, dict):
            if old != new and (isinstance(old, str) or not math.isclose(old, new, rel_tol=1e-13)):
                phrases.append(f"{label} is {old} there and {new} here")
        elif old and new and (same_grid or not (old.get("on_grid") or new.get("on_grid"))):
            before, after = np.array(old["sums"]), np.array(new["sums"])
            allowed = _TOLERANCE * np.abs(whole[label]["sums"]).max()
            if before.shape != after.shape or abs(before - after).max() > allowed:
                phrases.append(f"{label} differs")
    return phrases
