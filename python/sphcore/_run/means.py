"""Means over time, with errors that allow for the correlation between records."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._input.checks import Array
from .series import CLOCK_COLUMNS

_FEWEST = 4  # records that give an error


class Mean(NamedTuple):
    """A mean over time and its standard error. Either is NaN if there are too few records to tell."""

    value: float
    error: float


def time_means(series: Mapping[str, Array], start: float | None) -> dict[str, Mean]:
    """The mean of each quantity from `start` on; by default over the second half of the series."""
    times = series["time"]
    start = (times[0] + times[-1]) / 2 if start is None else max(start, times[0])
    return {
        name: time_mean(times, values, start) for name, values in series.items() if name not in CLOCK_COLUMNS
    }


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
