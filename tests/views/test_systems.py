"""Arrays and ranges on every screen: one line or one plot for each, and every element in the files."""

import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import rbb_sym as rbb
from rbb_sym.results.record import Nearest, Run
from rbb_sym.solving.explaining import explanations
from rbb_sym.views.families import families, spelt
from rbb_sym.views.table import result_screen
from rbb_sym.views.terminal import plain, sparkline
from tests.live.pages import answered, enter
from tests.live.servers import PATIENCE, served
from tests.results.spheres import emptied
from tests.views.systems import QUIET, STORE, TRADED, WAVES, solved, written

PEAK_AT = 30 * np.sqrt(1 - 2 * 0.204310**2)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("store"), STORE)


@pytest.fixture(scope="module")
def quiet(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("quiet"), QUIET)


@pytest.fixture(scope="module")
def page(browser):
    page, faults = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.set_default_timeout(1000 * PATIENCE)
    page.on("pageerror", lambda error: faults.append(error.stack))
    yield page
    page.close()
    assert not faults


def words(text):
    return " ".join(str(text).split())


def drawn(ax, gid):
    return [line.get_xydata() for line in ax.lines if line.get_gid() == gid]


def test_elements_are_gathered_by_name_and_unit_and_a_short_array_is_not():
    matrix = [f"K[{i},{j}]" for i in range(2) for j in range(3)]
    sided = [f"s[{i}] ({side})" for side in ("lower", "upper") for i in range(3)]
    mixed = [f"m[{i}]" for i in range(6)]
    found = families(["x", *matrix, "c[0]", "c[1]", *sided, *mixed], {"m[5]": "kg"})
    sizes = {each.name: each.size if each.places else "" for each in found}
    assert sizes == {"x": "", "K": "2x3", "c[0]": "", "c[1]": "", "s": "3", "m": "5", "m[5]": ""}
    assert spelt(found[1], list("abcdef")) == "[[a, b, c], [d, e, f]]"


def test_a_line_of_blocks_rises_with_its_values_and_ignores_rounding():
    assert sparkline(np.array([0, 1, np.nan, 7])) == "▁▂?█"
    assert sparkline(np.array([1, 1 + 1e-14, 1])) == "▁▁▁"


def test_an_array_is_one_line_with_its_worst_element(store):
    screen = str(store)
    assert len(screen.splitlines()) < 45
    assert max(len(line) for line in screen.splitlines() if "   " in line) < 80
    for expected in (
        "share = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]",
        "10 [0] 39.8 [198]",
        "enough[2] [kW] 20.2 >= 20.2 100% 100 of 200 active",
        "rating[0] (lower) [kW] 10 >= 0 10, least of 200",
        "Active constraints: enough (100 of 200), shared (all 6).",
        "At a bound: supply (100 lower).",
    ):
        assert expected in words(screen)


def test_the_long_screen_and_the_files_hold_every_element(store, tmp_path):
    store.to_csv(path := tmp_path / "store.csv")
    for text in (plain(result_screen(store, everything=True)), path.read_text()):
        for name in ("supply", "spare", "enough"):
            assert len(set(re.findall(rf"\b{name}\[\d+\]", text))) == 200


def test_a_large_model_has_the_same_limits_active_as_by_dense_gradients(store, monkeypatch):
    found = []
    for large in (True, False):
        monkeypatch.setattr(explanations, "is_large", lambda *_, large=large: large)
        found += explanations.explain(store)
    assert found[0] == found[1] and len(found[0].active_constraints) == 106


def test_many_broken_elements_are_told_by_the_worst(store):
    x = store.designs[0].x | {f"supply[{i}]": 10.0 for i in range(200)}
    broken = {f"enough[{i}]": 20.0 if i % 2 else 10 + i / 10 for i in range(200) if i % 4 > 1}
    advice = words(replace(emptied(store), nearest=Nearest(x, broken)))
    assert "supply = all 10 kW (200 values), share = 0.1 to 0.6 (6 values)." in advice
    assert "There enough[198] is broken by 29.8 kW (and 99 more of enough)." in advice
    audit = str(rbb.audit(store.model, [list(x.values())], time_limit=0.5))
    assert re.search(r"Design 1: enough\[198\] .* \(and 99 more of enough\)", words(audit))
    assert len(audit.splitlines()) < 40


def test_verify_names_a_few_of_many_faults(store):
    (best,) = store.designs
    false = replace(best, x=best.x | {f"supply[{i}]": 10.0 for i in range(200)})
    regions = (replace(store.regions[0], best=false, designs=(false,)),)
    claims = rbb.verify(replace(store, designs=(false,), regions=regions)).false_claims
    (evidence,) = (each.evidence for each in claims if each.claim == "designs[0] is feasible")
    assert evidence.startswith("enough[2] is broken by 10.2") and evidence.endswith(", and 92 more fail")


def test_a_sweep_has_a_column_for_each_array(store):
    screen = words(rbb.Sweep((Run({"wanted[0]": 0.1}, store),)))
    assert "cost supply [kW] share" in screen and "10 to 39.8 0.1 to 0.6" in screen


def test_a_range_is_a_curve_that_is_marked_as_an_estimate_beside_what_is_proved(quiet):
    screen = words(quiet)
    assert "over f [Hz] 1 to 200, log (estimate) proved" in screen
    assert re.search(r"quiet \S{21} within its limit all along gain \S{21} 0\.02\d+ to 2\.5", screen)
    assert float(re.search(r"Worst case of quiet: f = ([\d.]+) Hz", screen)[1]) == pytest.approx(
        PEAK_AT, 1e-3
    )
    assert "Its constraints hold for every f from 1 to 200 Hz." in screen


def test_an_array_over_a_range_is_active_where_it_peaks_though_nothing_moves_at_the_start(tmp_path):
    result = solved(tmp_path, WAVES)
    assert result.explanations[0].active_constraints == (
        "band[0] (upper)",
        "band[1] (upper)",
        "band[2] (upper)",
    )
    band, wave = result.plot(ax=Figure()).figure.axes
    assert [set(line[:, 1]) for line in drawn(band, "limit")] == [{-9}, {2}]
    assert [text.get_text() for text in wave.get_legend().get_texts()] == ["[0]", "[1]", "[2]"]


def test_plots_draw_each_array_and_each_curve_with_its_limit_and_its_worst_place(store, quiet):
    panels = store.plot(ax=Figure()).figure.axes
    titles = ["supply [kW]", "share", "enough [kW]", "rating [kW]", "shared", "spare [kW]"]
    assert [ax.get_ylabel() for ax in panels] == titles
    assert drawn(panels[0], "value")[0][:, 1].tolist() == store.points[0, :200].tolist()
    assert [set(line[:, 1]) for line in drawn(panels[3], "limit")] == [{0}, {50}]

    ax = quiet.plot("curves", Figure().add_subplot(), names="quiet")
    (f, gain), z = drawn(ax, "value")[0].T, quiet.designs[0].x["z"]
    assert gain == pytest.approx(1 / np.hypot(1 - (f / 30) ** 2, 2 * z * f / 30))
    assert drawn(ax, "worst")[0][0] == pytest.approx([PEAK_AT, 2.5], rel=1e-3)
    assert ax.get_xscale() == "log" and "estimate" in ax.get_title("left")
    assert r"\text{for every}" in quiet.model._repr_latex_()
    assert store.plot("curves", Figure()).texts[0].get_text() == "The model has no range to draw"
    assert len(store.plot("variables", Figure(), names="share").get_xticks()) == 6


@pytest.mark.parametrize(
    ("kind", "choices", "message"),
    [
        ("arrays", {"names": "suply"}, 'Did you mean "supply"'),
        ("arrays", {"design": 1}, "design is 1"),
        ("front", {"design": 0}, "Leave out design"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(store, kind, choices, message):
    with pytest.raises(rbb.InputError, match=message):
        store.plot(kind, Figure(), **choices)


def test_the_report_and_a_cell_have_a_plot_for_each_array_and_few_rows(store, page, tmp_path):
    store.report(path := tmp_path / "store.html")
    page.goto(path.as_uri())
    assert page.locator("#pictures svg").count() == 6 and page.locator("tr").count() < 40
    assert "100 of 200 at their limits" in page.inner_text("#detail")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    digits = dict(line.split(" = ") for line in page.text_content("#detail pre").splitlines())
    assert (
        list(map(float, digits["supply"].removesuffix("] [kW]")[1:].split(",")))
        == store.points[0, :200].tolist()
    )
    page.set_content(store._repr_html_())
    assert page.locator("svg").count() == 6 and page.locator("tr").count() < 12


def test_the_live_page_draws_the_chosen_designs_curve(page, tmp_path):
    with served(written(tmp_path, TRADED), designs=3) as address:
        page.goto(address)
        for index in (0, 2):
            answered(page).click(f"#design-{index}")
            z = float(page.text_content(f"#design-{index} td:nth-child(2)"))
            caption = page.locator("#pictures figcaption").first.inner_text()
            proved = float(re.search(r"Proved: at most ([\d.]+)\. The curve is an estimate", caption)[1])
            assert proved == pytest.approx(1 / (2 * z * np.sqrt(1 - z**2)), rel=1e-3)


def test_the_live_page_changes_one_element_of_a_parameter(page, tmp_path):
    with served(written(tmp_path, STORE)) as address:
        page.goto(address)
        answered(page).click("text=wanted (6 values)")
        enter(page, "wanted[1]", "0.9")
        assert "greatest 0.9 at [1]" in answered(page).inner_text("#pictures")
        assert "'wanted[1]=0.9'" in page.text_content("#command")
