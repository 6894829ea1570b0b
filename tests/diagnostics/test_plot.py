"""Pictures are judged by their pixels: the colour at a place must stand for the exact value there."""

import numpy as np
import pytest
import sphcore as sc
from known_flows import SPANS, SPIN, model_of, rotation
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.quiver import Quiver
from PIL import Image, ImageSequence
from sphcore._cli import main
from sphcore.plot._map import map_view

SLOPE = np.array([1.0, -0.6, 0.8])
SCALE = {"limits": (-3, 3), "cmap": "viridis"}


def ramp(grid):
    return model_of(grid, rotation, T=lambda p: SLOPE[0] * p.x + SLOPE[1] * p.y + SLOPE[2] * p.z)


@pytest.fixture(scope="module")
def ball():
    return ramp(sc.Grid.ball(cells=(8, 16, 32)))


def shown(figure, x, y):
    """The values that the pixels at these places stand for; NaN where they are not of the colour map."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    column, row = figure.axes[0].transData.transform(np.column_stack([x, y])).astype(int).T
    pixels = np.asarray(canvas.buffer_rgba())[::-1][row, column, :3] / 255
    distance = np.abs(pixels[:, None] - colormaps["viridis"].colors).max(axis=2)
    return np.where(distance.min(axis=1) < 0.02, np.linspace(-3, 3, 256)[distance.argmin(axis=1)], np.nan)


def test_cuts_of_a_ball_have_no_gap_at_the_axis_the_seam_or_the_centre(ball):
    a, b = (part.ravel() for part in np.meshgrid(*[np.linspace(-0.6, 0.6, 13)] * 2))
    for figure, points in [
        (sc.plot.equatorial(ball, **SCALE), (a, b, 0 * a)),
        (sc.plot.meridional(ball, lon=1.0, **SCALE), (a * np.cos(1), a * np.sin(1), b)),
        (sc.plot.cut(ball, "T", z=-0.33, **SCALE), (a, b, 0 * a - 0.33)),
        (sc.plot.cut(ball, "T", x=0.2, **SCALE), (0 * a + 0.2, a, b)),
        (sc.plot.cut(ball, lambda p, f: f["T"], y=0.2, **SCALE), (a, 0 * a + 0.2, b)),
    ]:
        np.testing.assert_allclose(shown(figure, a, b), SLOPE @ points, atol=0.1)
        assert all([figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()])


def test_a_shell_keeps_its_hole():
    figure = sc.plot.meridional(ramp(sc.Grid.shell(1, 2, cells=(4, 16, 32))), **SCALE)
    np.testing.assert_allclose(
        shown(figure, [0, 0.9, 0, 1.1], [0, 0, 1.5, 0]), [np.nan, np.nan, 1.2, 1.1], atol=0.1
    )
    assert figure.axes[1].get_ylabel() == "T"


def test_a_sector_shows_what_lies_in_it():
    model = ramp(sc.Grid.sector(**SPANS, cells=(6, 8, 8)))
    values = shown(sc.plot.cut(model, z=0.5, **SCALE), [1, 1.7, 0.4], [1, 0.35, 0.4])
    np.testing.assert_allclose(values, [0.8, np.nan, np.nan], atol=0.1)
    on_a_face = shown(sc.plot.meridional(model, lon=0.3, **SCALE), [1.2], [0.8])
    np.testing.assert_allclose(on_a_face, SLOPE @ [1.2 * np.cos(0.3), 1.2 * np.sin(0.3), 0.8], atol=0.1)
    on_the_map = shown(sc.plot.surface(model, r=2, **SCALE), [45], [60])
    np.testing.assert_allclose(on_the_map, SLOPE @ [1.5**0.5, 1.5**0.5, 1], atol=0.1)
    with pytest.raises(ValueError, match="z = 0 does not cut through"):
        sc.plot.equatorial(model)


def test_the_map_of_a_sphere(ball):
    x, y = (part.ravel() for part in np.meshgrid([-2.2, -1.3, -0.4, 0.5, 1.4], [-0.45, 0.3]))
    z = np.sqrt(1 - (x / 4) ** 2 - (y / 2) ** 2)  # the inverse of Hammer's projection
    lon, lat = np.pi + 2 * np.arctan(z * x / (2 * (2 * z**2 - 1))), np.arcsin(z * y)
    exact = 0.9 * SLOPE @ [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    np.testing.assert_allclose(shown(sc.plot.surface(ball, r=0.9, **SCALE), x, y), exact, atol=0.1)


def test_arrows_and_contours_of_computed_values(ball):
    def relative(p, f):
        return f["velocity"] - [0 * p.x, -p.z, p.y]

    ax = Figure().add_subplot()
    assert sc.plot.cut(ball, relative, z=-0.33, arrows=relative, contours="T", ax=ax) is ax.figure
    [arrows] = (artist for artist in ax.collections if isinstance(artist, Quiver))
    exact = np.cross(SPIN - [1, 0, 0], np.column_stack([arrows.X, arrows.Y, 0 * arrows.X - 0.33]))
    np.testing.assert_allclose(np.column_stack([arrows.U, arrows.V]), exact[:, :2], atol=0.03)
    assert ax.figure.axes[1].get_ylabel() == "|relative|"
    lines = ax.collections[1]
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        np.testing.assert_allclose(path.vertices @ SLOPE[:2] - 0.33 * SLOPE[2], level, atol=0.02)


def test_what_takes_both_signs_is_centred_on_zero(ball):
    signed, speed = (sc.plot.equatorial(ball, name).axes[0].collections[0] for name in ("u_z", "speed"))
    assert (signed.cmap.name, signed.levels[0]) == ("RdBu_r", -signed.levels[-1])
    assert speed.cmap.name == "viridis"
    assert speed.levels[0] > -1e-6


def test_curves_hold_the_numbers(ball):
    table = {"time": [0, 1], "nusselt_inner": [1, 2], "nusselt_outer": [1, 3], "kinetic_energy": [0, 5]}
    panels = sc.plot.series(table).axes
    assert [[line.get_ydata()[-1] for line in panel.lines] for panel in panels] == [[2, 3], [5]]
    assert len(sc.plot.series(table, "nusselt_outer").axes[0].lines) == 1
    degrees, energy = sc.plot.spectrum(ball).axes[0].lines[0].get_data()
    assert (degrees[0], energy[0]) == (1, pytest.approx(sc.kinetic_energy(ball), rel=1e-5))
    np.testing.assert_allclose(sc.plot.profile(ball, "T").axes[0].lines[0].get_ydata(), 0, atol=1e-14)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({}, ValueError, "exactly one of"),
        ({"x": 0, "z": 0}, ValueError, "exactly one of"),
        ({"z": 1.5}, ValueError, "does not cut"),
        ({"z": np.nan}, ValueError, "z must be finite"),
        ({"z": 0, "arrows": "T"}, ValueError, "must be a vector"),
        ({"z": 0, "contour": "T"}, TypeError, "did you mean 'contours'"),
        ({"z": 0, "limits": (1, 0)}, ValueError, "limits must rise"),
        ({"z": 0, "cmap": "sunny"}, ValueError, "cmap"),
        ({"z": 0, "path": "checkpoint.h5"}, ValueError, "picture format"),
    ],
)
def test_mistakes_are_named(ball, keywords, error, words):
    with pytest.raises(error, match=words):
        sc.plot.cut(ball, **keywords)


def test_the_command_draws_a_run(tmp_path, capsys):
    model = sc.cases.convection(cells=(4, 6, 8))
    sc.run(model, 1, output=tmp_path, snapshot_every=0.5, progress=False)
    assert main(["plot", str(tmp_path)]) == 0
    files = {path.stem: path for path in (tmp_path / "plots").iterdir()}
    assert {"series", "velocity_spectrum", "T_map", "T_meridional", "T_equatorial", "T_profile"} <= set(files)
    assert all(imread(path).std() > 0.05 for path in files.values())
    more = ["--field", "vorticity_z", "--cut", "z=-0.33", "--time", "0.4", "--format", "svg"]
    assert main(["plot", str(tmp_path), "--output", str(tmp_path / "more"), *more]) == 0
    assert "z = -0.33, t = 0.5" in (tmp_path / "more" / "vorticity_z_z=-0.33.svg").read_text()
    capsys.readouterr()
    for mistake, words in [
        ("--cut=w=1", "--cut must be"),
        ("--radius=9", "r must lie"),
        ("--field=t", "'T'"),
    ]:
        assert main(["plot", str(tmp_path), mistake]) != 0
        assert words in capsys.readouterr().err


def test_the_command_skips_what_a_sector_lacks(tmp_path):
    model = sc.Model(sc.Grid.sector(**SPANS, cells=(2, 2, 2)), viscosity=1)
    model.save(tmp_path / "rest.h5")
    assert main(["plot", str(tmp_path / "rest.h5"), "--field", "speed"]) == 0
    names = {path.stem for path in (tmp_path / "rest_plots").iterdir()}
    assert names == {"speed_map", "speed_meridional", "speed_profile"}


def test_a_zonal_mean_keeps_what_does_not_vary_with_longitude(ball):
    figure = sc.plot.zonal(ball, "T", arrows=lambda p, f: (p.x + 1, p.y - p.x, -2 * p.z), **SCALE)
    [arrows] = (artist for artist in figure.axes[0].collections if isinstance(artist, Quiver))
    np.testing.assert_allclose([arrows.U, arrows.V], [arrows.X, -2 * arrows.Y], atol=0.03)
    arrows.remove()
    np.testing.assert_allclose(shown(figure, [0.03, 0.7, 0.3], [0.9, -0.5, 0]), [0.72, -0.4, 0], atol=0.1)
    assert figure.axes[0].get_xlim()[0] > -0.1


def test_a_wedge_is_drawn_whole_on_request():
    grid = sc.Grid.sector(
        r=(1, 2), colat=(0, np.pi), lon=(1, 1 + np.pi / 2), periodic=["lon"], cells=(4, 8, 12)
    )
    model = model_of(grid, lambda p: (-p.y, p.x, 0), T=lambda p: np.sin(4 * p.lon))
    lon = np.linspace(0, 6, 17)
    x, y = 1.5 * np.cos(lon), 1.5 * np.sin(lon)
    for quantity, exact in [("T", np.sin(4 * lon)), ("u_x", -y), (model.field("T"), np.sin(4 * lon))]:
        figure = sc.plot.equatorial(model, quantity, whole=True, **SCALE)
        np.testing.assert_allclose(shown(figure, x, y), exact, atol=0.12)
    with pytest.raises(ValueError, match="whole needs"):
        sc.plot.surface(ramp(sc.Grid.sector(**SPANS, cells=(2, 2, 2))), whole=True)


def test_a_temperature_that_undershoots_by_a_hair_keeps_its_colours():
    grid = sc.Grid.shell(1, 2, cells=(6, 8, 8))
    model = model_of(grid, rotation, T=lambda p: np.maximum(1.7 - p.r, 0) + 1e-3 * np.sin(p.lon))
    cut, cold = (
        figure.axes[0].collections[0] for figure in (sc.plot.equatorial(model), sc.plot.surface(model, r=1.9))
    )
    assert (cut.cmap.name, cold.cmap.name) == ("inferno", "inferno")
    assert cut.levels[0] == pytest.approx(0, abs=1e-8)


@pytest.fixture(scope="module")
def warming(tmp_path_factory):
    """A run whose temperature is its time."""
    folder = tmp_path_factory.mktemp("warming")
    model = sc.Model(
        sc.Grid.sector(**SPANS, cells=(2, 2, 2)), viscosity=1, scalars={"T": sc.Scalar(1, source=1)}
    )
    sc.run(
        model,
        1,
        output=folder,
        snapshot_every=0.5,
        averages={"warmth": "T"},
        average_from=0.5,
        progress=False,
    )
    return folder


def test_a_movie_keeps_its_colour_limits(warming, monkeypatch):
    monkeypatch.setattr("sphcore.plot._command._views", lambda grid, args: {"map": map_view(grid, None)})
    assert main(["plot", str(warming), "--movie"]) == 0
    with Image.open(warming / "plots" / "T_map.gif") as movie:
        frames = [np.asarray(frame.convert("RGB")) / 255 for frame in ImageSequence.Iterator(movie)]
    middles = [frame[len(frame) // 2, frame.shape[1] // 2] for frame in frames]
    np.testing.assert_allclose(middles, colormaps["inferno"]([0.0, 0.5, 1.0])[:, :3], atol=0.04)


def test_each_time_keeps_its_pictures(warming, tmp_path, monkeypatch):
    monkeypatch.setattr("sphcore.plot._command._views", lambda grid, args: {})
    monkeypatch.setattr("sphcore.plot._command.series", lambda source: Figure())
    for time, output in [(0.4, None), (1, None), (0.4, tmp_path), (1, tmp_path), (0.6, tmp_path)]:
        where = ["--output", str(output)] * bool(output)
        assert main(["plot", str(warming), "--field", "T", "--time", str(time), *where]) == 0
    assert {path.stem for path in warming.glob("plots/T_p*")} == {"T_profile_t=0.5", "T_profile_t=1"}
    assert {path.stem for path in tmp_path.glob("T_p*")} == {"T_profile", "T_profile_t=1"}


def test_averages_are_a_source(warming):
    np.testing.assert_allclose(sc.radial_profile(warming / "averages.h5", "warmth").mean, 0.75)
    figure = sc.plot.zonal(warming / "averages.h5", **SCALE)
    np.testing.assert_allclose(shown(figure, [1.2], [0.8]), 0.75, atol=0.1)
    assert "mean from t = 0.5 to 1" in figure.axes[0].get_title()
    assert main(["plot", str(warming), "--field", "warmth"]) == 0
    assert (warming / "plots" / "mean_warmth_profile.png").is_file()
    with pytest.raises(ValueError, match="means over time"):
        sc.kinetic_energy(warming / "averages.h5")
