"""Arrays land on the points that they were made for, or are refused."""

import warnings

import numpy as np
import pytest
import sphcore as sc
import xarray as xr
from sphcore._input.face_flow import sampling_error
from sphcore._input.sampling import Sampler

SHELL = sc.Grid.shell(0.5, 1, cells=(8, 8, 8), r_spacing=sc.Tanh(1))
BALL = sc.Grid.ball(cells=(5, 6, 8))
WEDGE = sc.Grid.sector(r=(1, 2), colat=(0.5, 2), lon=(0, 1), cells=(4, 6, 9))
R, COLAT, LON = SHELL.centres


def sampled(field, name="T", grid=SHELL, face=None):
    """As forces are: in every cell, and on every face but the first."""
    sampler = Sampler("it", field, grid, name, [range(1, n + 1) for n in grid.cells], face)
    out = np.empty(sampler.shape)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sampler.fill(out, 0.0)
    return out


def lumpy(p):
    return p.x + 2 * p.y * p.z + p.r


def labelled(name="T", dims=("r", "colat", "lon"), grid=SHELL):
    return xr.DataArray(lumpy(grid.points(name)), list(zip(dims, grid._coordinates(name), strict=True)))


def on_a_map(data):
    east = (np.degrees(data.lon.values) + 180) % 360 - 180
    data = data.assign_coords(colat=90 - np.degrees(data.colat.values), lon=east).rename(colat="lat")
    return data.sortby(["lat", "lon"])


@pytest.mark.parametrize("returned", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.transpose("lon", "r", "colat"),
        lambda data: data.transpose("colat", "lon", "r").drop_vars(["r", "colat", "lon"]),
        lambda data: data.isel(r=slice(None, None, -1)).roll(lon=3, roll_coords=True),
        lambda data: data.expand_dims(time=[3.0]),
        lambda data: data.assign_coords(r=R.astype("f4")),
        lambda data: data.rename(colat="theta", lon="phi"),
        lambda data: xr.DataArray(data.values),
        on_a_map,
    ],
)
def test_names_and_coordinates_place_an_array(change, returned):
    data = change(labelled())
    np.testing.assert_array_equal(sampled((lambda p: data) if returned else data), sampled(lumpy))


def test_profiles_and_walls_by_name():
    profile = labelled().r
    for data in (profile, profile.to_series()):
        np.testing.assert_array_equal(sampled(data), sampled(lambda p: p.r))
    faces = labelled("u_r", ("r_face", "colat", "lon"))
    for data in (faces, faces.isel(r_face=-1).T):
        np.testing.assert_array_equal(sampled(data, face="outer"), sampled(lumpy, face="outer"))


@pytest.mark.parametrize(
    ("field", "name", "message"),
    [
        (sc.spherical(0, 0, labelled()), "u_lon", "needed at lon"),
        (sc.spherical(0, 0, labelled().drop_vars("lon")), "u_lon", "half a cell away"),
        (sc.spherical(labelled(), 0, 0), "u_r", "needed at r"),
        (labelled("u_lon", ("r", "colat", "lon_face")), "T", "given at lon_face"),
        (labelled(grid=sc.Grid.shell(0.5, 1, cells=(8, 8, 8))), "T", "needed at r"),
        (labelled().assign_coords(r=1 - R).rename(r="depth"), "T", "given at depth"),
        (labelled().expand_dims(time=2), "T", "dimensions time, r"),
        ((np.cos(LON)[None, None], 0, 0), "u_lon", "Cartesian"),
    ],
)
def test_an_array_of_other_points_is_refused(field, name, message):
    with pytest.raises(ValueError, match=message):
        sampled(field, name)


@pytest.mark.parametrize("grid", [SHELL, BALL, WEDGE], ids=["shell", "ball", "wedge"])
@pytest.mark.parametrize(
    "wrap",
    [lambda g: g, lambda g: lambda p: g, lambda g: lambda p: g + 0 * p.r],
    ids=["bare", "held", "mixed"],
)
def test_radial_gravity_is_never_shifted_by_half_a_cell(grid, wrap):
    faces, centres = (sc.spherical(wrap(-r[:, None, None]), 0, 0) for r in (grid.edges[0], grid.centres[0]))
    np.testing.assert_array_equal(sampled(faces, "u_r", grid)[:, 0, 0], -grid.edges[0][1:])
    with pytest.raises(ValueError, match="shape"):
        sc.Model(grid, viscosity=1, forcing=centres)


def test_what_no_shift_can_harm_is_accepted():
    assert (sampled(sc.spherical(np.full(SHELL.cells, -1.0), 0, 0), "u_r") == -1).all()
    upward = (0, 0, np.cos(LON)[None, None])
    for name in ("u_r", "u_colat", "u_lon"):
        np.testing.assert_array_equal(sampled(upward, name), sampled(lambda p: (0, 0, np.cos(p.lon)), name))


def test_an_array_may_be_infinite_where_a_function_is_not_asked():
    with np.errstate(divide="ignore"):
        pull = sc.spherical(-1 / BALL.points("u_r").r, 0, 0)
    model = sc.Model(BALL, viscosity=1, forcing=pull)
    assert np.isfinite(model.field("p")).all()
    with pytest.raises(ValueError, match=r"not finite at r = 0\.5"):
        sc.Model(sc.Grid.shell(0.5, 1, cells=BALL.cells), viscosity=1).set(pull)


@pytest.mark.parametrize("face", ["outer", "north", "east"])
def test_a_face_takes_an_array_of_its_own_two_directions(face):
    exact = sampled(lumpy, grid=WEDGE, face=face)
    np.testing.assert_array_equal(sampled(exact.squeeze(), grid=WEDGE, face=face), exact)


def test_a_profile_that_fits_two_directions_gets_a_warning():
    with pytest.raises(UserWarning, match="run along lon, but would fit r too"):
        sampled(R)
    assert sampled(BALL.centres[2], grid=BALL).shape == BALL.cells


GAPPY = np.ma.masked_equal([[1.0, -999, 1, 1, 1, 1, 1, 1]] * 8, -999)


@pytest.mark.parametrize(
    "use",
    [
        lambda: sc.Value(GAPPY),
        lambda: sc.Flux(list(GAPPY)),
        lambda: sc.Value(np.ma.masked),
        lambda: sc.Value(xr.DataArray(GAPPY.data, attrs={"_FillValue": -999})),
        lambda: sc.Scalar(1, source=GAPPY),
        lambda: sc.Velocity(sc.spherical(GAPPY, 0, 0)),
        lambda: sc.Nodes(np.ma.masked_equal([0.5, 0.6, 1], 0.6)),
        lambda: sc.Model(SHELL, viscosity=1, forcing=lambda p: (np.ma.sqrt(p.x), 0, 0)),
        lambda: sc.Model(SHELL, viscosity=1).set(np.ma.masked_equal([0, 1, 2], 1)),
    ],
)
def test_masks_are_refused(use):
    with pytest.raises(ValueError, match="masked or missing"):
        use()


def test_a_mask_that_hides_nothing_is_harmless():
    assert (sampled(np.ma.masked_equal(np.ones(SHELL.cells), 7)) == 1).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_error_of_an_inflow_is_bounded_from_its_numbers_alone(seed):
    """A cap of random size lets in what the rest of the sphere lets out; so does a Legendre polynomial."""
    rng = np.random.default_rng(seed)
    grid = sc.Grid.shell(0.5, 1, cells=(2, rng.integers(12, 60), 8), colat_spacing=sc.Tanh(seed / 5))
    rim, areas, colat = rng.uniform(0.5, 2.5), grid._face_areas("outer"), grid.centres[1][:, None]
    smooth = np.polynomial.Legendre.basis(2 + seed % 2 * 2)(np.cos(colat))
    for u_r, loosest in (((colat < rim) - np.sin(rim / 2) ** 2, 0.6), (smooth, 0.25)):
        bound, _ = sampling_error(grid, "outer", sc.spherical(u_r, 0, 0), 0.0, areas)
        assert abs((areas * u_r).sum()) <= bound <= loosest * np.abs(areas * u_r).sum()
