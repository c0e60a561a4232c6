"""Enclosing all of the welded beam's formulas, against other arithmetics and against plain points."""

import operator
from functools import partial
from importlib.util import find_spec

import ival
import numpy as np

import rbb_sym as rbb
from tests.benchmarks.harness.measuring import in_turns, timed
from tests.benchmarks.harness.page import Report, duration, times

BOXES = 100_000
PYINTERVAL_BOXES = 100
# crival is given each size of block, and its best time counts: a small one stays in the cache.
CRIVAL_BLOCKS = (4096, BOXES)

CRIVAL = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg")},
    "div": operator.truediv,
    "square": ival.sqr,
    "sqrt": ival.sqrt,
}


def random_boxes(problem, count):
    """Each a hundredth of the domain across."""
    low, high = problem.space.lower, problem.space.upper
    lower = np.random.default_rng(0).uniform(low, high - (high - low) / 100, (count, len(low)))
    return lower, lower + (high - low) / 100


def crival_rows(tape, lower, upper):
    """The enclosure of each row, by the same steps as the kernels take."""
    built = [ival.Interval(low, high) for low, high in zip(lower.T, upper.T, strict=True)]
    for operation, arguments, value in tape.nodes[len(built) :]:
        if value is not None:
            built.append(ival.Interval(value))
        elif operation == "pow":  # the beam's powers are whole
            built.append(built[arguments[0]] ** int(tape.nodes[arguments[1]].value))
        else:
            built.append(CRIVAL[operation](*(built[index] for index in arguments)))
    return [built[row] for row in tape.rows]


def _crival_in_blocks(tape, lower, upper, block):
    return [
        crival_rows(tape, lower[i : i + block], upper[i : i + block]) for i in range(0, len(lower), block)
    ]


def kernels(quick):
    """Interval kernels.

    Each evaluator takes the same steps for the welded beam's six formulas, on 100,000 random boxes;
    pyinterval gets 100. crival gets them whole and in blocks of 4,096, and its better time counts. It gives
    the tightest result of each step, where **the kernels may be a few ulps wider**.
    """
    model = rbb.load_model("welded_beam")
    problem = model.compile()
    lower, upper = random_boxes(problem, BOXES)
    works = [partial(problem.enclose, lower, upper), partial(problem.evaluate, lower)]
    works += [partial(_crival_in_blocks, model.tape, lower, upper, block) for block in CRIVAL_BLOCKS]
    in_turns(works, quick=True)
    ours, points, *blocked = (seconds / BOXES for seconds, _ in in_turns(works, quick, repeats=7))
    each = {"rbb-sym's kernels": ours, "lambdified points": points, "crival": min(blocked)}
    peers = ("numpy", "crival")
    if find_spec("interval"):
        few = slice(PYINTERVAL_BOXES)
        enclose = partial(model.compile("pyinterval").enclose, lower[few], upper[few])
        enclose()
        each["pyinterval"] = timed(enclose, quick)[0] / PYINTERVAL_BOXES
        peers += ("pyinterval",)
    rows = [
        {
            "evaluator": name,
            "for one box or point": duration(seconds),
            "against the kernels": times(seconds / ours),
        }
        for name, seconds in each.items()
    ]
    report = Report(tables=[rows], peers=peers)
    measured = (
        f"{times(ours / points)} the time of a point, and {times(min(blocked) / ours)} as fast as crival"
    )
    report.note("Enclosing a box", measured)
    return report
