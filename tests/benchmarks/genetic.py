"""Against the genetic algorithms: time, best score, and distance from the front."""

from functools import partial
from statistics import geometric_mean, median

import numpy as np
from pymoo.algorithms.moo.rnsga2 import RNSGA2

import rbb_sym as rbb
from rbb_sym.search.front.scores import RHO
from tests.benchmarks.cases import cases, certified, solved
from tests.benchmarks.measuring import REPEATS, once
from tests.benchmarks.page import Report, duration, times, with_status
from tests.benchmarks.paper_comparison import GENERATIONS, MODELS, PEERS, POPULATION, evolve, question

QUICK_GENERATIONS = 10
DISTANCE_SAMPLE = 5


def r_nsga_ii(references, ranges):
    """Its weights multiply squared distances, so these hand it the scale that the scores are on."""
    return RNSGA2(references, pop_size=POPULATION, normalization="no", weights=1 / len(ranges) / ranges**2)


def scores(values, result):
    """(regions, designs): on the scale of `result`, with equal weights, of values in minimisation form."""
    references, ranges = question(result)
    terms = len(ranges) * (values - references[:, None]) / ranges
    return terms.max(axis=2) + RHO * terms.sum(axis=2)


def distance(values, result):
    """The mean share of the ranges by which a sample of these designs can be beaten in every objective."""
    sample = values[np.linspace(0, len(values) - 1, DISTANCE_SAMPLE, dtype=int)] * result.model.signs
    scale = {"ideal": result.ideal, "nadir": result.nadir}
    beaten = rbb.solve(result.model, sample, **scale, sigma=0, designs=1, time_limit=10, progress=False)
    return np.mean([max(0, -region.score) for region in beaten.regions]) / len(result.objectives)


def _distance_text(values, result):
    share = distance(values, result)
    return f"{share:.1e}" if share >= 1e-6 else "< 1e-06"


def _runs(peer, result, quick):
    """The median seconds over the seeds, and the last populations that hold a feasible design."""
    evolve(peer, result, generations=2)
    generations, seeds = (QUICK_GENERATIONS, 1) if quick else (GENERATIONS, REPEATS)
    runs = [once(partial(evolve, peer, result, seed, generations)) for seed in range(seeds)]
    return median(seconds for seconds, _ in runs), [values for _, values in runs if len(values)]


def _best_scores(populations, result):
    """(populations, regions)"""
    return np.array([scores(values, result).min(axis=1) for values in populations])


def _listed(numbers):
    return ", ".join(f"{number:.5f}" for number in numbers)


def _race(group, quick):
    """The rows of a table, our speed-up on each case, and the most by which any peer's run outscores us."""
    rows, speedups, deficit = [], {}, -np.inf
    for case in cases(group, quick):
        seconds, result = solved(case, quick)
        row = {"model": case.name, "rbb-sym": with_status(duration(seconds), result)}
        rows.append(row)
        if any(case.model.tape.equalities):
            row["R-NSGA-II"] = "has equalities"
            continue
        theirs, populations = _runs(r_nsga_ii, result, quick)
        speedups[case.name] = theirs / seconds
        values = result.values * case.model.signs
        ours = _best_scores([values], result)[0]
        row |= {
            "R-NSGA-II": duration(theirs),
            "speed-up": times(theirs / seconds),
            "our score": _listed(ours),
        }
        row |= {"its score": "none feasible", "our distance": _distance_text(values, result)}
        if populations:
            best = _best_scores(populations, result)
            deficit = max(deficit, (ours - best).max())
            row["its score"] = _listed(np.median(best, axis=0))
            row["its distance"] = _distance_text(populations[0], result)
    return rows, speedups, deficit


def _proved(group, quick):
    return certified(solved(case, quick)[1] for case in cases(group, quick))


def paper(quick):
    rows, speedups, deficit = _race("paper", quick)
    report, proved = Report(tables=[rows], peers=("pymoo",)), _proved("paper", quick)
    work, mean = "the paper's problems, against R-NSGA-II", geometric_mean(speedups.values())
    report.judge(work, "5× as fast in the geometric mean", times(mean), proved and mean >= 5)
    least, name = min((speedup, name) for name, speedup in speedups.items())
    report.judge(work, "2× as fast on each", f"{times(least)} on {name}", proved and least >= 2)
    measured = f"at most {deficit:.1e} worse" if deficit > 0 else "never worse"
    report.judge(work, "no score worse by over 1e-4", measured, deficit <= 1e-4)
    return report


def engineering(quick):
    rows, speedups, _ = _race("engineering", quick)
    report, mean = Report(tables=[rows], peers=("pymoo",)), geometric_mean(speedups.values())
    slower = sum(speedup < 1 for speedup in speedups.values())
    report.judge(
        "the engineering models, against R-NSGA-II",
        "faster in the geometric mean",
        f"{times(mean)}; slower on {slower} of {len(speedups)}",
        _proved("engineering", quick) and mean > 1,
    )
    return report


def comparison(quick):
    rows = []
    for case in (case for case in cases("paper") if case.name in MODELS):
        seconds, result = solved(case, quick)
        runs = {label: _runs(peer, result, quick) for label, peer in PEERS.items()}
        for label, (spent, populations) in (runs | {"rbb-sym": (seconds, [result.values])}).items():
            rows.append(
                {
                    "model": case.name,
                    "method": label,
                    "time": duration(spent),
                    "best score": _listed(np.median(_best_scores(populations, result), axis=0)),
                    "worst score": _listed([median(scores(v, result).max() for v in populations)]),
                    "distance": _distance_text(populations[0], result),
                }
            )
    return Report(tables=[rows], peers=("pymoo",))
