"""The onset of convection in a rotating shell, for any Ekman number, Prandtl number and radius ratio.

    python onset.py 1e-3 1 0.35

For these, Barik et al. (2023) give Ra = 55904 at order 4. A large Ekman number, such as 1e6, is no rotation.
Units: the gap, the temperature contrast and the viscous time; gravity is r over the outer radius.
Cost: about 45 seconds on one core, and more at a lower Ekman number, which needs more cells.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import sphcore as sc

SMALL = 1e-7  # a wave that stays linear


def wave(values):
    """The part that fits once into the wedge, as a complex amplitude on each ring."""
    return np.fft.rfft(values, norm="forward")[..., 1:2]


def growth(model, shape, span):
    """The growth rate and the frequency of the wave that outlasts the rest. `shape` is left as that wave."""
    turn = np.exp(2j * np.pi * np.arange(model.grid.cells[2]) / model.grid.cells[2])
    conduction, rates = model.field("T").mean(axis=2, keepdims=True), []
    while len(rates) < 2 or (abs(rates[-1] - rates[-2]) > 5e-4 / span and len(rates) < 8):
        u_r, u_colat, u_lon, warmth = ((SMALL * part * turn).real for part in shape.values())
        model.set(sc.spherical(u_r, u_colat, u_lon), T=conduction + warmth)
        before, start = wave(model.field("T")), model.time
        while model.time < start + span:
            last = wave(model.field("T"))
            dt = sc.step(model)
        now = wave(model.field("T"))
        rates.append(np.log(np.linalg.norm(now) / np.linalg.norm(before)) / (model.time - start))
        shape.update({name: wave(model.field(name)) / np.abs(now).max() for name in shape})
        conduction = model.field("T").mean(axis=2, keepdims=True)
    return rates[-1], -np.angle(np.vdot(last, now)) / dt


def marginal(rayleigh, span, **case):
    """The Rayleigh number at which the wave neither grows nor decays, by secants from a guess."""
    r, colat, _ = np.ix_(*sc.cases.rotating_convection(**case).grid.centres)
    across = np.sin(np.pi * (r - r.min()) / np.ptp(r))
    shape = {"u_r": 0, "u_colat": 0, "u_lon": 0, "T": across * np.sin(colat) ** case["symmetry"]}
    trials, rates = [rayleigh, 1.1 * rayleigh], []
    for _ in range(12):
        model = sc.cases.rotating_convection(rayleigh=trials[len(rates)], **case)
        rate, frequency = growth(model, shape, span)
        rates.append(rate)
        if len(rates) > 1:
            change = -rate * (trials[-1] - trials[-2]) / (rate - rates[-2])
            trials.append(np.clip(trials[-1] + change, trials[-1] / 2, 2 * trials[-1]))
            if abs(change) < 2e-3 * trials[-1]:
                return trials[-1], frequency
    print(f"order {case['symmetry']} has not settled; raise `until`")
    return trials[-1], frequency


def main(ekman=1e-3, prandtl=1.0, radius_ratio=0.35, cells=None, until=0.06):
    columns, middle = max(ekman ** (-1 / 3), 8), 1 / (1 - radius_ratio) - 0.5
    cells = np.array(cells or (2 * round(columns), 2 * round(1.5 * columns * middle), 12))
    span = until * max(prandtl, 1) * (10 / columns) ** 2
    case = {"ekman": ekman, "prandtl": prandtl, "radius_ratio": radius_ratio}

    # Walk along the orders until the lowest Rayleigh number has a higher one on each side.
    best, guess, found = max(1, round(0.39 * middle * columns)), 3e3 + 5 * ekman ** (-4 / 3), {}
    while missing := [m for m in (best, best - 1, best + 1) if m > 0 and m not in found]:
        found[missing[0]] = marginal(guess, span, symmetry=missing[0], cells=cells, **case)
        best = min(found, key=found.get)
        guess = found[best][0]

    fine = np.array(marginal(guess, span, symmetry=best, cells=3 * cells // 2, **case))
    rayleigh, frequency = fine + (fine - found[best]) / (1.5**2 - 1)  # the error falls as the spacing squared
    print(f"order {best}: Ra = {rayleigh:.5g} ({fine[0]:.5g} on the finer grid), frequency {frequency:.4g}")

    figure, ax = plt.subplots(figsize=(5, 3.5), layout="constrained")
    ax.plot(sorted(found), [found[m][0] for m in sorted(found)], "o-", label="coarse grid")
    ax.plot(best, rayleigh, "*", markersize=12, label="extrapolated")
    ax.set(xlabel="order $m$", ylabel="critical Rayleigh number", xticks=sorted(found))
    ax.legend()
    figure.savefig("onset.png", dpi=150)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
