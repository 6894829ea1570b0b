"""sphcore.converge: its limit, the honesty of its error, its steps, and resuming."""

import math

import numpy as np
import pytest
import sphcore as sc
from hypothesis import given, settings
from hypothesis import strategies as st
from sphcore._run.converge_case import scaled_cells
from sphcore._run.extrapolation import extrapolate


def cooling(n):
    """The slowest mode of a ball with a cold wall, which decays at the rate pi^2."""
    heat = sc.Scalar(1.0, boundaries={"outer": sc.Value(0)})
    model = sc.Model(sc.Grid.ball(cells=(n, 4, 2)), viscosity=0, scalars={"T": heat})
    model.set(T=lambda p: np.sinc(p.r))
    return model


def content(model):
    return (model.grid.volumes * model.field("T")).sum() * math.pi / 4


def converge(make=cooling, measure=content, **options):
    return sc.converge(make, measure, **{"sizes": (8, 12, 16), "until": 0.05, "progress": False} | options)


@settings(deadline=None, derandomize=True, database=None)
# A further term of fourth order cannot be told from one of third, which would leave a larger error.
@given(
    extra=st.floats(-3, 3),
    power=st.sampled_from([3, 4]),
    sizes=st.sampled_from([(12, 16, 24), (8, 16, 32)]),
    steady=st.booleans(),
)
def test_the_error_covers_a_further_term_and_is_not_far_too_cautious(extra, power, sizes, steady):
    found = extrapolate(sizes, [2 + 1 / n**2 + extra / n**power for n in sizes], steady=steady, regular=True)
    miss = abs(found.limit - 2)
    assert miss <= found.error <= (3 if steady else 7 if power == 3 else 16) * miss + 0.04 / sizes[-1] ** 2
    assert not found.problem


@pytest.mark.parametrize("values", [(1.0, 1.2, 1.1), (1 + 1 / 8, 1 + 1 / 12, 1 + 1 / 16), (3.0, 1.01, 1.0)])
def test_values_that_are_not_of_second_order_are_reported(values):
    by_size = dict(zip((8, 12, 16), values, strict=True))
    with pytest.warns(UserWarning, match="too coarse"):
        found = converge(measure=lambda model: by_size[model.grid.cells[0]], until=0)
    assert "too coarse" in str(found)
    assert abs(found.limit - 1) <= found.error


def test_a_decaying_mode_is_extrapolated_to_its_exact_value():
    found, exact = converge(), math.exp(-0.05 * math.pi**2)
    assert abs(found.limit - exact) <= found.error <= 0.2 * abs(found.values[-1] - exact)
    assert found.order == pytest.approx(2, abs=0.2)
    assert f"{found.limit:.8g}" in str(found)
    assert math.isnan(converge(sizes=(8, 12)).order)


@pytest.mark.parametrize(("power", "longitudes", "most"), [(2, 2, 3), (1, 2, 9), (2, 4, 9)])
def test_a_settled_flow_gets_a_closer_bound_if_it_is_regular_and_its_energy_converges(
    power, longitudes, most
):
    def make(n):
        model = sc.Model(sc.Grid.shell(1, 2, cells=(n, 4, longitudes)), viscosity=0, flow="frozen")
        model.set(lambda p: sc.spherical(0, 0, (1 + n**-power) / p.r))
        return model

    found = converge(make, lambda model: 1 + (n := model.grid.cells[0]) ** -2 + 20 * n**-4, until=1)
    assert most / 3 < found.error / abs(found.limit - 1) < most


def test_the_bound_covers_a_flow_across_the_axis():
    """Its error has a term like h^2 log h. The energy is that of a spectral run."""
    found = converge(
        lambda n: sc.cases.precession(cells=(n, n, 2 * n)),
        sc.kinetic_energy,
        sizes=(16, 20, 24),
        until=150,
        settle=60,
    )
    assert found.error / 4 < abs(found.limit - 0.60365) < found.error


def test_the_step_shrinks_with_the_spacing_even_if_the_grid_does_not_ask_for_it():
    def make(n):
        return sc.Model(sc.Grid.ball(cells=(n, 4, 2)), viscosity=0, numerics=sc.Numerics(max_dt=0.1))

    def measure(model):
        return {"dt": model.time / model.steps, "next": sc.step(model)}

    with pytest.warns(UserWarning, match="order 1"):
        found = converge(make, measure, sizes=(4, 8, 16), until=2)
    assert found["dt"].values == pytest.approx((0.1, 0.05, 0.025))
    assert found["next"].values == pytest.approx((0.1, 0.05, 0.025))


def test_a_mean_over_time_is_extrapolated_and_its_error_counts():
    found = converge(
        measure=lambda m: {"heat, all": content(m)}, average_from=0.05, until=0.2, sizes=(16, 24)
    )["heat, all"]
    exact = (math.exp(-0.05 * math.pi**2) - math.exp(-0.2 * math.pi**2)) / (0.15 * math.pi**2)
    assert found.limit == pytest.approx(exact, rel=0.01)
    assert found.error > max(found.value_errors) > 0


def test_a_settling_run_keeps_its_own_frozen_flow():
    def make(n):
        model = sc.Model(sc.Grid.shell(1, 2, cells=(n, n, 4)), viscosity=0, flow="frozen")
        model.set(lambda p: sc.spherical(0, 0, np.sin(5 * p.r) * np.sin(p.colat)))
        return model

    found = converge(make, sc.kinetic_energy, sizes=(6, 12), settle=0.05)
    assert found.values[-1] == pytest.approx(sc.kinetic_energy(make(12)), rel=1e-12)


@pytest.mark.filterwarnings("ignore:.*too coarse")
def test_settling_goes_on_from_the_coarser_run_and_a_folder_resumes(tmp_path):
    def measure(model):
        return {"time": model.time, "content": content(model)}

    found = converge(measure=measure, settle=0.02)
    assert found["time"].values == pytest.approx((0.05, 0.07, 0.09))
    assert found["content"].values[-1] == pytest.approx(math.exp(-0.09 * math.pi**2), rel=0.02)
    converge(measure=measure, settle=0.02, sizes=(8, 12), output=tmp_path)
    written = (tmp_path / "n12-after-n8" / "checkpoint.h5").stat().st_mtime_ns
    assert converge(measure=measure, settle=0.02, output=tmp_path)["content"] == found["content"]
    assert (tmp_path / "n12-after-n8" / "checkpoint.h5").stat().st_mtime_ns == written


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"sizes": (8,)}, "two or more"),
        ({"sizes": (8, 8)}, "different"),
        ({"sizes": 8}, "sizes"),
        ({"settle": -1}, "settle"),
        ({"average_from": 1}, "before until"),
        ({"make": lambda n: cooling(8)}, "must follow n"),
        ({"make": lambda n: n}, "Model"),
        ({"measure": sc.angular_momentum}, "one number"),
    ],
)
def test_a_wrong_argument_is_named(options, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        converge(**options)


def test_the_grids_of_a_case_are_in_exact_proportion():
    sizes = (8, 12, 16)
    assert [scaled_cells((16, 46, 92), sizes, n) for n in sizes] == [(8, 24, 48), (12, 36, 72), (16, 48, 96)]
