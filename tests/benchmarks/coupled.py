"""Models with tens of coupled variables, beside SCIP and R-NSGA-II."""

from functools import partial

import numpy as np

from tests.benchmarks import scip
from tests.benchmarks.genetic import EPSILON, QUICK_GENERATIONS, listed, r_nsga_ii, scores
from tests.benchmarks.harness.cases import QUESTIONS, cases, named, unproved
from tests.benchmarks.harness.measuring import once, timed
from tests.benchmarks.harness.page import Report, duration, times, with_status
from tests.benchmarks.harness.paper_comparison import GENERATIONS, evolve

SECONDS, QUICK_SECONDS = 30, 1
CANTILEVERS = ("stepped_cantilever", "stepped_cantilever_50", "stepped_cantilever_200")


def recorded(case):
    """The reference points and the ranges of the recorded scale, in minimisation form."""
    asked = QUESTIONS[case.name]
    return np.multiply(case.references, case.model.signs), np.abs(np.subtract(asked["nadir"], asked["ideal"]))


def _best(values, case):
    """The best score for each reference point; infinite with no design."""
    return scores(values, *recorded(case)).min(axis=1, initial=np.inf)


def _one_design(case, limit):
    """SCIP's cell of the table, and its seconds if it closed."""
    if missing := scip.lacking(case.model.tape):
        return f"has no {', '.join(missing)}", None
    references, ranges = recorded(case)
    seconds, closed = scip.run(scip.scalarised(case.model.tape, references[0], ranges)[0], limit)
    return (duration(seconds), seconds) if closed else ("not closed", None)


def _race(case, quick):
    """The cells of the table, and whether R-NSGA-II has the better score for some reference point."""
    asked, run = QUESTIONS[case.name], partial(evolve, r_nsga_ii, case.model, recorded(case))
    run(generations=2)
    allowed, population = once(partial(run, generations=QUICK_GENERATIONS if quick else GENERATIONS))
    spent, result = once(partial(case.solve, ideal=asked["ideal"], nadir=asked["nadir"], time_limit=allowed))
    ours, theirs = _best(result.values * case.model.signs, case), _best(population, case)
    cells = {"R-NSGA-II": duration(allowed), "our time beside it": duration(spent)}
    for heading, best in {"our score": ours, "its score": theirs, "best known": asked["best"]}.items():
        cells[heading] = listed(best) if np.isfinite(best).all() else "no design"
    return cells, (ours > theirs + EPSILON).any()


def coupled(quick):
    """Coupled models.

    These have 4 to 200 variables that interact. Most follow published families, with made-up data. rbb-sym
    has 30 s for a whole solve. SCIP has 30 s for one design, the best for the first reference point, on a
    recorded scale. For the scores, R-NSGA-II runs once, 100 by 250, and rbb-sym has the time that this took
    as its limit; both are given the recorded scale. R-NSGA-II may miss an equality by 1e-4, as pymoo allows.
    """
    limit, rows = QUICK_SECONDS if quick else SECONDS, []
    left_open, closed, only_scip, quicker, outscored = [], [], [], [], []
    for case in cases("coupled", quick):
        seconds, result = once(partial(case.solve, time_limit=limit))
        (cell, theirs), (cells, lost) = _one_design(case, limit), _race(case, quick)
        row = {"model": case.name, "variables": len(result.variables), "status": str(result.status)}
        row |= {"time": duration(seconds), "designs": len(result.designs), "SCIP, one design": cell}
        rows.append(row | cells)
        if result.status != "certified":
            left_open.append(case.name)
        if theirs is not None:
            closed.append(case.name)
            if result.status != "certified":
                only_scip.append(case.name)
            elif theirs < seconds / len(result.designs):
                quicker.append(case.name)
        if lost:
            outscored.append(case.name)
    report = Report(tables=[rows], peers=("pymoo", "pyscipopt"))
    report.note(f"Of {len(rows)} models", f"{len(rows) - len(left_open)} certified in {limit} s")
    report.note("SCIP", f"closes one design of {len(closed)}")
    report.loss("Not certified", left_open)
    report.loss("Of those, SCIP closes a design of", only_scip)
    report.loss("Certified, but slower than SCIP for each design", quicker)
    report.loss("Outscored by R-NSGA-II in its own time, by over 1e-4", outscored)
    return report


def cantilevers(quick):
    """Growth with coupled variables.

    The same stepped cantilever is cut into 5, 25 and 100 steps. Each solve has 30 s, and one that is not
    certified is timed once.
    """
    report, runs = Report(), []
    for case in map(named, CANTILEVERS):
        solve = partial(case.solve, time_limit=QUICK_SECONDS if quick else SECONDS)
        seconds, result = once(solve)
        if result.status == "certified":
            seconds, result = timed(solve, quick)
        runs.append((seconds, result))
        measured = with_status(duration(seconds), result)
        if len(runs) > 1 and not unproved([runs[0][1], result]):
            measured += f", {times(seconds / runs[0][0])} the time of the smallest"
        report.note(f"{len(result.variables)} variables", measured)
    return report
