"""What the plots hold, read back from their axes."""

import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure

import rbb_sym as rbb
from rbb_sym.results.record import Run
from rbb_sym.views import scene
from rbb_sym.views.plots import KINDS, save_plot
from rbb_sym.views.plots.boxes import MOST_BOXES, coarsened
from rbb_sym.views.scene import axis_ends
from tests.results.spheres import HOSTILE, emptied, sphere, study

pytestmark = pytest.mark.filterwarnings("error")

HOPES = [(1, 1.4), (1.8, 1.3)]


def axes(**choices):
    return Figure().add_subplot(**choices)


def drawn(ax, gid):
    """The points of every line of one kind."""
    lines = [line for line in ax.lines if line.get_gid() == gid]
    return np.vstack(
        [np.transpose(line.get_data_3d()) if ax.name == "3d" else line.get_xydata() for line in lines]
    )


def shapes(ax, gid):
    return [path.vertices for part in ax.collections if part.get_gid() == gid for path in part.get_paths()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_front_shows_designs_hopes_and_sketch_on_the_given_axes():
    result, ax = sphere(2, HOPES), axes()
    assert result.plot(ax=ax) is ax
    assert np.array_equal(drawn(ax, "designs"), result.values)
    assert np.array_equal(drawn(ax, "reference"), HOPES)
    assert drawn(ax, "best").tolist() == [list(region.best.f.values()) for region in result.regions]
    assert np.linalg.norm(drawn(ax, "sketch") - 2, axis=1) == pytest.approx(1)
    assert legend(ax)[:2] == ["near (1, 1.4)", "near (1.8, 1.3)"]


def test_without_axes_pyplot_gets_a_figure_with_a_panel_for_each_pair_of_three():
    matplotlib.use("agg")
    from matplotlib import pyplot

    result = sphere(3)
    ax = result.plot()
    assert ax.figure is pyplot.gcf()
    assert ax is ax.figure.axes[0]
    for panel, pair in zip(ax.figure.axes, ([0, 1], [0, 2], [1, 2]), strict=True):
        assert np.array_equal(drawn(panel, "designs"), result.values[:, pair])
        assert [panel.get_xlabel(), panel.get_ylabel()] == [result.objectives[i] for i in pair]
    pyplot.close(ax.figure)


def test_three_objectives_are_drawn_in_3d_on_axes_that_are():
    result = sphere(3)
    assert np.array_equal(drawn(result.plot(ax=axes(projection="3d")), "designs"), result.values)


def test_each_value_of_a_discrete_variable_gets_a_colour():
    size, width = sp.symbols("size width")
    model = rbb.Model({size: rbb.OneOf(1, 2.5, 6), width: (1, 2)}, [size * width, 1 / (size * width)])
    result = rbb.solve(model, [(2, 0.3)], sigma=2, designs=20)
    ax = result.plot(ax=axes(), colour=size)
    assert legend(ax)[:4] == ["size = 1", "size = 2.5", "size = 6", "best design"]
    lines = [line for line in ax.lines if line.get_gid() == "designs"]
    for line, key, value in zip(lines, ax.get_legend().legend_handles, (1, 2.5, 6), strict=False):
        assert np.array_equal(line.get_xydata(), result.values[result.points[:, 0] == value])
        assert line.get_color() == key.get_color()
    assert len({line.get_color() for line in lines}) == 3


@pytest.mark.parametrize("spread", [0.5, 1e-7])
def test_a_continuous_variable_colours_by_parts_of_its_span(spread):
    result = sphere(2, designs=60, spread=spread)
    ax = result.plot(ax=axes(), colour="x1")
    assert len({label for label in legend(ax) if label.startswith("x1 = ")}) == 6
    assert np.array_equal(drawn(ax, "designs"), result.values)  # which are in the order of x1


def test_a_crowd_in_one_place_leaves_the_rest_of_the_front_its_sketch():
    result = sphere(2)
    crowd = sphere(2, designs=2000, spread=1e-6).values
    sketch = scene.sketch(replace(result, sketch=np.vstack([result.sketch, crowd])), 100)
    assert len(sketch) <= 100 and np.hypot(*np.diff(sketch, axis=0).T).max() < 0.1


def test_a_maximised_objective_keeps_its_sign_and_says_so():
    ax = sphere(2, [(1, -1)], maximise=True).plot(ax=axes())
    assert ax.get_ylabel() == "f2 (maximised)"
    assert all((drawn(ax, kind)[:, 1] < 0).all() for kind in ("designs", "sketch", "reference"))


@pytest.mark.parametrize("count", [3, 5, 12])
def test_value_paths_run_between_the_ideal_and_the_nadir(count):
    result = sphere(count)
    heights = np.array(shapes(result.plot(ax=axes()), "designs"))[:, :, 1]
    assert heights == pytest.approx(result.values - 1)


def test_names_choose_the_axes_and_their_order():
    result = sphere(5)
    ax = result.plot("variables", axes(), names=["x4", "x2"])
    assert np.array_equal(drawn(ax, "designs"), result.points[:, [3, 1]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x4", "x2")


def test_a_lone_optimum_is_shown_with_its_values():
    ax = sphere(1, designs=1).plot(ax=axes())
    assert legend(ax)[0] == "f1 = 1"
    assert [text.get_text() for text in ax.texts] == ["0", "2", "1"]


@pytest.mark.parametrize("hopes", [HOPES, [(1, 1, 1), (1, 1.2, 1.4)]])
def test_zoom_fills_the_axes_with_a_tiny_region(hopes):
    result = sphere(len(hopes[0]), hopes, spread=1e-7)
    ax = result.plot(ax=Figure(), zoom=1)
    assert np.array_equal(drawn(ax, "designs"), result.values[9:, :2])
    assert np.ptp(ax.get_xlim()) < 1e-6


def test_far_points_do_not_squash_the_front():
    result = sphere(2, [(-1e9, -1e9)])
    ax = replace(result, sketch=np.vstack([result.sketch, [[1, 1e6], [np.inf, 1]]])).plot(ax=axes())
    assert np.ptp(ax.get_xlim()) < 2 > np.ptp(ax.get_ylim())
    assert "far off the plot" in legend(ax)[0]


def test_an_unfinished_result_does_not_look_proved():
    result = sphere(2)
    designs = tuple(replace(design, certified=design.index > 1) for design in result.designs)
    regions = (replace(result.regions[0], designs=designs),)
    ax = replace(result, status=rbb.Status.TIME_LIMIT, designs=designs, regions=regions).plot(ax=axes())
    assert np.array_equal(drawn(ax, "uncertified"), result.values[:2])
    assert "time limit" in ax.get_title("left")


def test_boxes_are_projected_onto_the_chosen_variables():
    result = sphere(4)
    corners = np.array(shapes(result.plot("boxes", axes(), names=["x4", "x1"]), "boxes"))
    assert np.array_equal(np.stack([corners.min(axis=1), corners.max(axis=1)], 1), result.boxes[:, :, [3, 0]])


def test_many_boxes_merge_into_few_that_still_cover_them():
    corners = np.random.default_rng(0).normal(size=(50_000, 3)) * [1, 1e-3, 1e6]
    boxes = np.stack([corners, corners + 1e-4], axis=1)
    merged, sample = coarsened(boxes), boxes[::100, None]
    assert 50 < len(merged) <= MOST_BOXES
    slack = 1e-12 * np.ptp(corners, axis=0)
    holds = (merged[:, 0] <= sample[:, :, 0] + slack) & (sample[:, :, 1] - slack <= merged[:, 1])
    assert holds.all(axis=2).any(axis=1).all()


def test_the_gap_starts_once_it_is_known_and_may_close_altogether():
    history = np.array([[0, 1, np.inf], [1, 10, 0.5], [2, 20, 0]])
    ax = replace(sphere(2, HOPES), history=history).plot("gap", axes())
    assert drawn(ax, "gap").tolist() == [[10, 0.5], [20, ax.get_ylim()[0]]]
    assert set(drawn(ax, "target")[:, 1]) == {1e-4}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_every_kind_draws_and_says_when_it_has_nothing_to_show(kind, count):
    full = sphere(count, designs=1)
    for result, nothing in ((full, False), (emptied(full), True)):
        ax = result.plot(kind, Figure(), colour="x1" if kind != "gap" and count > 1 else None)
        ax.figure.draw_without_rendering()
        assert any("to show" in text.get_text() for text in ax.texts) == nothing


@pytest.mark.parametrize("subject", [sphere(2, HOPES, names=HOSTILE), study(names=HOSTILE)])
def test_names_stay_text(subject, tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_plot(subject, tmp_path / "plot.svg")
    texts = list(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    assert HOSTILE[0] in texts
    assert any(text.startswith("$x_1$ \\frac{") for text in texts)


@pytest.mark.parametrize(
    ("choices", "advice"),
    [
        ({"kind": "frnt"}, 'Did you mean "front"'),
        ({"names": ["f1", "F2"]}, 'Did you mean "f2"'),
        ({"names": []}, "at least one"),
        ({"colour": "X1"}, 'Did you mean "x1"'),
        ({"zoom": 2}, "from 0 to 1"),
        ({"kind": "gap", "zoom": 0}, "Leave out"),
        ({"kind": "boxes", "names": ["x1"] * 3, "ax": axes()}, "fewer names"),
        ({"ax": axes(projection="3d")}, "ordinary axes"),
        ({"ax": "left"}, "one matplotlib Axes"),
    ],
)
def test_a_bad_choice_is_refused_with_advice(choices, advice):
    with pytest.raises(rbb.InputError, match=advice):
        sphere(2, HOPES).plot(**choices)


def test_a_sweep_follows_the_best_design_in_order_and_leaves_a_gap_where_there_is_none():
    runs = study(spread=0).runs
    sweep = rbb.Sweep((*runs, Run({"r": 0.1}, emptied(runs[0].result))))
    (ax,) = sweep.plot(ax=axes(), names=["x2"])
    radii = np.array([0.1, 0.5, 1, 1.5])
    expected = np.column_stack([radii, np.where(radii > 0.1, 2 - radii / 2**0.5, np.nan)])
    assert drawn(ax, "moves") == pytest.approx(expected, nan_ok=True)
    assert drawn(ax, "infeasible")[:, 0].tolist() == [0.1]


def test_a_sweep_of_whole_fronts_shows_both_their_ends():
    sweep = study(references=(), radii=(1.0,))
    values = sweep.runs[0].result.values[:, 0]
    assert drawn(sweep.plot(ax=axes())[0], "moves")[:, 1].tolist() == [values.min(), values.max()]


def test_a_second_parameter_gets_a_line_for_each_value():
    sweep = rbb.Sweep(
        tuple(Run(run.parameters | {"k": k}, run.result) for run in study().runs for k in (1, 2))
    )
    assert legend(sweep.plot(ax=axes())[0]) == ["k = 1", "k = 2"]
    assert legend(sweep.plot(ax=axes(), against="k")[0]) == ["r = 1", "r = 0.5", "r = 1.5"]
    with pytest.raises(rbb.InputError, match="must hold 2"):
        sweep.plot(ax=axes(), names=["f1", "f2"])


def test_saving_needs_no_pyplot_and_writes_each_format(tmp_path):
    script = f"""
import sys
from rbb_sym.views.plots import save_plot
from tests.results.spheres import sphere
for name in ("a.png", "a.svg", "a.PDF"):
    save_plot(sphere(2, names=("重さ", "b")), {str(tmp_path)!r} + "/" + name)
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], check=True)
    starts = {path.name: path.read_bytes()[:4] for path in tmp_path.iterdir()}
    assert starts == {"a.png": b"\x89PNG", "a.svg": b"<?xm", "a.PDF": b"%PDF"}


def test_an_unknown_format_is_refused_and_the_file_kept(tmp_path):
    (path := tmp_path / "plot.txt").write_text("mine")
    with pytest.raises(rbb.InputError, match=r"\.png"):
        save_plot(sphere(2), path)
    assert path.read_text() == "mine"


@pytest.mark.parametrize(("ideal", "start"), [(6.7e-64, "0"), (-6e-17, "0"), (1e-12, "1e-12")])
def test_an_axis_starts_from_0_where_only_rounding_keeps_it_from_that(ideal, start):
    result = replace(sphere(4), ideal=(ideal,) * 4)
    assert [text.get_text() for text in result.plot(ax=axes()).texts] == [start, "2"] * 4


def test_an_axis_that_is_tiny_as_a_whole_keeps_its_ends():
    assert axis_ends(6.7e-64, 9e-64) == (6.7e-64, 9e-64)
