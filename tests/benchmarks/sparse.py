"""Large sparse models beside HiGHS, and the cost of a box in the lifted relaxation."""

import re
from pathlib import Path

import highspy
import numpy as np
import sympy as sp
from scipy.sparse import block_array, eye_array

import rbb_sym as rbb
from tests.benchmarks.harness.cases import MODELS, named, unproved
from tests.benchmarks.harness.measuring import REPEATS, new_process, once, warm_up
from tests.benchmarks.harness.page import Report, duration, figure, times

BOXES, QUICK_BOXES = 300, 10
SLICE = 0.002  # of estimated work, between two looks at the count of boxes
STORES = ("storage_week", "storage_quarter")
BESIDE_HIGHS = ("dispatch_10", "truss_18", "facilities_65", "portfolio_48")


def chain(count):
    """Each constraint ties three neighbours together, with two products."""
    x, random = sp.symbols(f"x:{count}"), np.random.default_rng(0)
    rows = [
        x[i] * x[i - 1] - x[i] * x[i - 2] + x[i - 1] >= round(random.uniform(0.5, 2), 2) for i in range(count)
    ]
    costs = random.uniform(-1, 2, count).round(2)
    return rbb.Model(dict.fromkeys(x, (0, 3)), [sp.Add(*(costs * x))], rows)


def search(model, boxes):
    """The seconds for each box below the first, as the objectives' sum is minimised; and the processor."""
    relaxed = model.compile().relaxed()
    group = relaxed.group(1)
    group.steps[:], group.cutoffs[:] = 1.0, np.inf
    processor = relaxed.processor(group, None, relaxed.no_costs())
    processor.push(relaxed.whole(np.full(len(model.signs), np.inf), lambda: False)[0])

    def run(count):
        while processor.boxes < count and processor.height:
            processor.run(processor.seconds + SLICE, 1e6)
            if processor.is_full:  # go on from the oldest box, as a solve does
                processor.push(processor.take()[0])

    run(1)
    first = processor.boxes
    return once(lambda: run(first + boxes))[0] / (processor.boxes - first), processor


def _peak_memory():
    """The one that `getrusage` gives is inherited from the process that started this one."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _in_a_process(count, boxes):
    warm_up()
    return search(chain(count), boxes)[0], _peak_memory()


def _store_by_highs(name):
    """The seconds of its search, and the least cost."""
    hours = np.genfromtxt(MODELS / "systems" / f"{name}.csv", delimiter=",", names=True)
    count, highs = len(hours), highspy.Highs()
    one, eye = np.ones((count, 1)), eye_array(count)
    change = eye - eye_array(count, k=-1) - eye_array(count, k=count - 1)
    rows = block_array(
        [
            [hours["sun"][:, None], None, -eye, eye, None, eye],
            [None, None, -0.95 * eye, eye / 0.95, change, None],
            [None, -9 * one, None, None, eye, None],
            [None, -5 * one, eye, eye, None, None],
            [None, None, None, None, None, one.T / count],
        ],
        format="csr",
    )
    lower = np.r_[hours["load"], np.zeros(count), np.full(2 * count + 1, -np.inf)]
    upper = np.r_[np.full(count, np.inf), np.zeros(3 * count), 6]
    costs = np.r_[95, 600, np.zeros(3 * count), 8760 * hours["price"] / count]
    highs.setOptionValue("output_flag", False)
    highs.addVars(len(costs), 0 * costs, np.r_[300.0, 60, np.repeat([300, 300, 600, 80], count)])
    highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
    highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.changeColIntegrality(1, highspy.HighsVarType.kInteger)
    return once(highs.run)[0], highs.getObjectiveValue()


def _store(name):
    warm_up()
    reading, model = once(lambda: rbb.load_model(MODELS / "systems" / f"{name}.toml"))
    solving, result = once(lambda: rbb.solve(model, workers=1, progress=False, time_limit=120))
    memory, (theirs, least) = _peak_memory(), _store_by_highs(name)
    assert result.regions[0].score_lower <= least
    verifying, verification = once(lambda: rbb.verify(result))
    assert verification
    return (
        f"{len(model.variable_names):,} variables, read in {duration(reading)} and certified in "
        f"{duration(solving)}{unproved([result])}, in {figure(memory / 1e6)} MB; verified in "
        f"{duration(verifying)}. HiGHS alone takes {duration(theirs)}"
    )


def _by_highs(processor, repeats):
    """The seconds for solving the first box's linear programme again, after halving one variable's range."""
    processor.search.state[:] = processor.search.root
    lp, highs, random = processor.relaxation, highspy.Highs(), np.random.default_rng(0)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    count, lower_limits = (
        len(lp.lower),
        np.append(lp.lower_limit, np.full(len(lp.upper_limit) - len(lp.lower_limit), -np.inf)),
    )
    highs.addVars(count, lp.lower, lp.upper)
    highs.changeColCost(count - 1, 1.0)
    for i in np.flatnonzero(np.isfinite(lp.upper_limit) | np.isfinite(lower_limits)):
        entries = slice(lp.start[i], lp.start[i + 1])
        highs.addRow(
            lower_limits[i],
            lp.upper_limit[i],
            entries.stop - entries.start,
            lp.indices[entries],
            lp.low[entries],
        )
    highs.run()

    def again():
        for j in random.integers(processor.group.offers.shape[1] - 1, size=repeats).tolist():
            low, high = lp.lower[j], lp.upper[j]
            middle = (low + high) / 2
            highs.changeColBounds(j, *((middle, high) if lp.point[j] < middle else (low, middle)))
            highs.run()
            highs.changeColBounds(j, low, high)

    return once(again)[0] / repeats


def sparse(quick):
    """The sparse relaxation.

    The stores are mixed-integer linear models. HiGHS gets their matrices, and its default gap, which is
    ours. It proves nothing against rounding.

    The model that grows has as many constraints as variables, each with two products of neighbours. A box is
    timed in the first 300 below the root. It includes propagation, rounds of cuts, several linear programmes
    and the safe bound. HiGHS, through `highspy`, solves only one programme: the root's again, from its last
    basis, after one variable's range is halved.
    """
    report, boxes, sizes = (
        Report(peers=("highspy",)),
        QUICK_BOXES if quick else BOXES,
        (20, 100) if quick else (200, 1000),
    )
    for name in STORES[: 1 if quick else None]:
        with new_process() as pool:
            report.note(name, pool.submit(_store, name).result())
    with new_process() as pool:
        turns = [
            [pool.submit(_in_a_process, size, boxes).result() for size in sizes]
            for _ in range(1 if quick else REPEATS)
        ]
    (small, _), (large, memory) = np.median(turns, axis=0)
    measured = (
        f"{times(large / small)} the time, {duration(small)} to {duration(large)}; {figure(memory / 1e6)} MB"
    )
    report.note("A box, from {:,} to {:,} variables".format(*sizes), measured)
    for name in BESIDE_HIGHS[: 1 if quick else None]:
        ours, processor = search(named(name).model, boxes)
        report.note(
            f"A box of {name}",
            f"{duration(ours)}; HiGHS takes {duration(_by_highs(processor, boxes))} for one programme",
        )
    return report
