"""Other ways to ask: again with an Explorer, for a covered front, and with the paper's own bounds."""

from dataclasses import replace
from functools import partial
from itertools import permutations
from statistics import median

import rbb_sym as rbb
from tests.benchmarks.cases import bundled, cases, certified
from tests.benchmarks.measuring import REPEATS, once, timed
from tests.benchmarks.page import Report, duration, with_status

COVERAGES = {"welded_beam": 0.001, "zdt3": 0.001, "osyczka_kundu": 0.001, "dtlz2_3": 0.05}
LIPSCHITZ_EPSILON = 0.02


def _ask_twice(model, first, second):
    making, asker = once(partial(rbb.Explorer, model, workers=1, progress=False))
    (cold, one), (warm, other) = (once(partial(asker.solve, [point])) for point in (first, second))
    return making + cold, warm, certified([one, other])


def explorer(quick):
    model = rbb.load_model("welded_beam")
    pairs = list(permutations(model.references, 2))
    runs = [_ask_twice(model, *pair) for pair in pairs * (1 if quick else REPEATS)]
    colds, warms, proved = zip(*runs, strict=True)
    report, share = Report(), median(warms) / median(colds)
    report.judge(
        "a second reference point on the welded beam",
        "at most half the time of a first solve",
        f"{share:.0%}: {duration(median(warms))} against {duration(median(colds))}",
        all(proved) and share <= 0.5,
    )
    return report


def _measured(case, quick, **options):
    seconds, result = timed(partial(case.solve, **options, time_limit=2 if quick else 20), quick)
    cells = {"time": with_status(duration(seconds), result), "designs": f"{len(result.designs):,}"}
    return cells | {"boxes": f"{result.stats.boxes:,}"}


def coverage(quick):
    models = {case.name: case for case in cases("paper") + cases("engineering")}
    rows = []
    for name in (name for name in COVERAGES if name in models):
        asked, whole = COVERAGES[name] * (5 if quick else 1), replace(models[name], references=[], options={})
        rows.append(
            {"whole front of": name, "coverage": f"{asked:g}"} | _measured(whole, quick, coverage=asked)
        )
    return Report(tables=[rows])


def lipschitz(quick):
    rows = [
        {"model": case.name, "method": f"`{method}`"}
        | _measured(case, quick, method=method, epsilon=LIPSCHITZ_EPSILON)
        for case in map(bundled, ("vnt", "welded_beam"))
        for method in ("lipschitz", "tight")
    ]
    return Report(tables=[rows])
