"""Means over time, with errors that allow for the correlation between records."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._input.checks import Array
from .series import CLOCK_COLUMNS

_FEWEST = 4  # records that give an error
_MISSED, _NEGLIGIBLE = 0.15, 1e-5  # of a column's size: swings between records that matter always, and never


class Mean(NamedTuple):
    """A mean over time and its standard error. Either is NaN if there are too few records to tell."""

    value: float
    error: float


def start_of_means(times: Array, start: float | None) -> float:
    """By default they cover the second half of a series."""
    return float((times[0] + times[-1]) / 2 if start is None else max(start, times[0]))


def time_means(series: Mapping[str, Array], start: float) -> dict[str, Mean]:
    """The mean of each quantity from `start` on, or over as much of that span as it was recorded for."""
    means = {}
    for name, values in series.items():
        if name not in CLOCK_COLUMNS:
            known = np.flatnonzero(~np.isnan(values))
            rows = slice(known[0], known[-1] + 1) if len(known) else slice(None)
            times = series["time"][rows]
            means[name] = time_mean(times, values[rows], max(start, times[0]))
    return means


def unresolved_means(
    series: Mapping[str, Array], checks: Mapping[str, Array], start: float, least: Mapping[str, float]
) -> dict[str, Mean]:
    """Better means for the columns in which spot checks have found swings that the records miss.

    The checks fall at uneven times, so their mean distance from the lines through the records is the bias.
    """
    times, moments = series["time"], checks.get("time", np.empty(0))
    inside = (moments > start) & (moments < times[-1])
    moments, span = moments[inside], times[-1] - start
    if min(len(moments), int(np.sum(times >= start))) < _FEWEST or np.ptp(moments) < span / 2:
        return {}
    after, found = np.searchsorted(times, moments), {}
    for name in checks.keys() & series.keys() - set(CLOCK_COLUMNS):
        values, checked = series[name], checks[name][inside]
        ends = values[[after - 1, after]]
        beyond = math.sqrt(np.mean((checked - checked.clip(ends.min(axis=0), ends.max(axis=0))) ** 2))
        size = max(np.abs(checked).max(), least.get(name, 0.0))
        if beyond > min(_MISSED * size, max(2 * values[times >= start].std(), _NEGLIGIBLE * size)):
            mean = time_mean(times, values, start)
            bias = time_mean(moments, checked - np.interp(moments, times, values), moments[0])
            found[name] = Mean(mean.value + bias.value, math.hypot(mean.error, bias.error))
    return {name: found[name] for name in series if name in found}


def time_mean(times: Array, values: Array, start: float) -> Mean:
    """The mean of the straight lines through the records, from `start` to the last."""
    later = times > start
    if not later.any():
        return Mean(float(values[-1]) if start == times[-1] else math.nan, math.nan)
    values = np.append(np.interp(start, times, values), values[later])
    times = np.append(start, times[later])
    mean = float(np.trapezoid(values, times) / (times[-1] - start))
    if len(times) < _FEWEST or math.isnan(mean):
        return Mean(mean, math.nan)
    return Mean(mean, _standard_error(np.interp(np.linspace(start, times[-1], len(times)), times, values)))


def _standard_error(samples: Array) -> float:
    """From evenly spaced samples, by Geyer's initial positive sequence of autocovariances."""
    count = len(samples)
    power = np.abs(np.fft.rfft(samples - samples.mean(), 2 * count)) ** 2
    covariances = np.fft.irfft(power)[:count] / count
    if not covariances[0] > 0:
        return 0.0
    pairs = covariances[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    kept = int(np.append(pairs > 0, False).argmin())
    variance = max(2 * pairs[:kept].sum() - covariances[0], covariances[0])
    # Taking out the samples' own mean has lowered each of the lags summed by the variance of that mean.
    return math.sqrt(variance / max(count - (4 * kept - 1), count / 4))
