"""What a proof across the tolerances costs, against the same solve without them."""

from dataclasses import replace
from functools import partial

from tests.benchmarks.harness.cases import bundled, named, unproved
from tests.benchmarks.harness.measuring import in_turns
from tests.benchmarks.harness.page import Report, duration, times


def _with(case, sizes):
    return replace(case, model=case.model.with_tolerances(sizes))


def tolerances(quick):
    """Tolerances.

    Each model is solved with its tolerances and with `nominal`. The first time includes the estimate of what
    the tolerances cost.
    """
    report, beam, cantilever = Report(), bundled("welded_beam"), named("stepped_cantilever_50")
    works = {
        "welded_beam, 0.01 on each dimension and 5% on the load": _with(
            beam, dict.fromkeys(beam.model.variable_names, 0.01) | {"load": "5%"}
        ),
        "stepped_cantilever_50, 1% on each variable": _with(
            cantilever, dict.fromkeys(cantilever.model.variable_names, "1%")
        ),
        "valve_spring": bundled("valve_spring"),
    }
    for work, case in works.items():
        case.solve(designs=2, epsilon=0.01)
        (plain, one), (seconds, other) = in_turns([partial(case.solve, nominal=True), case.solve], quick)
        measured = f"{times(seconds / plain)} the nominal time, {duration(seconds)} against {duration(plain)}"
        report.note(work, measured + unproved([one, other]))
    return report
