"""Other ways to ask: again with an Explorer, for a covered front, and with the paper's own bounds."""

from dataclasses import replace
from functools import partial
from itertools import chain, permutations
from statistics import median

import rbb_sym as rbb
from tests.benchmarks.harness.cases import bundled, named, unproved
from tests.benchmarks.harness.measuring import REPEATS, once, timed
from tests.benchmarks.harness.page import Report, duration, with_status

COVERAGES = {"welded_beam": 0.001, "zdt3": 0.001, "osyczka_kundu": 0.001, "dtlz2_3": 0.05}
LIPSCHITZ_EPSILON = 0.02


def _ask_twice(model, first, second):
    making, asker = once(partial(rbb.Explorer, model, workers=1, progress=False))
    (cold, one), (warm, other) = (once(partial(asker.solve, [point])) for point in (first, second))
    return making + cold, warm, (one, other)


def _explorer(quick):
    model = rbb.load_model("welded_beam")
    pairs = list(permutations(model.references, 2))
    runs = [_ask_twice(model, *pair) for pair in pairs * (1 if quick else REPEATS)]
    colds, warms, results = zip(*runs, strict=True)
    cold, warm = median(colds), median(warms)
    measured = f"{warm / cold:.0%} of the time of the first, {duration(warm)} against {duration(cold)}"
    return measured + unproved(chain(*results))


def _measured(case, quick, **options):
    seconds, result = timed(partial(case.solve, **options, time_limit=2 if quick else 20), quick)
    cells = {"time": with_status(duration(seconds), result), "designs": f"{len(result.designs):,}"}
    return cells | {"boxes": f"{result.stats.boxes:,}"}


def _coverage(quick):
    rows = []
    for name, share in COVERAGES.items():
        asked, whole = share * (5 if quick else 1), replace(named(name), references=[], options={})
        rows.append(
            {"whole front of": name, "coverage": f"{asked:g}"} | _measured(whole, quick, coverage=asked)
        )
    return rows


def _lipschitz(quick):
    return [
        {"model": case.name, "method": f"`{method}`"}
        | _measured(case, quick, method=method, epsilon=LIPSCHITZ_EPSILON)
        for case in map(bundled, ("vnt", "welded_beam"))
        for method in ("lipschitz", "tight")
    ]


def modes(quick):
    """Other ways to ask.

    A new `rbb.Explorer` answers two of the welded beam's reference points, in all six orders. Its regions
    are narrow; **with wide ones asking again saves less**, since each design needs its own proof. The tables
    also have whole fronts with a proved `coverage`, and the paper's Lipschitz bounds beside the default
    ones, both at `epsilon=0.02`.
    """
    report = Report(tables=[_coverage(quick), _lipschitz(quick)])
    report.note("A second reference point", _explorer(quick))
    return report
