"""How time grows with the designs and the variables, and how much memory a solve takes."""

import os
from concurrent.futures import wait
from functools import partial

import numpy as np
import psutil
import sympy as sp

import rbb_sym as rbb
from tests.benchmarks.cases import Case, bundled, cases, certified
from tests.benchmarks.measuring import in_turns, new_process, warm_up
from tests.benchmarks.page import Report, duration, figure, times

SAMPLE_SECONDS = 0.005
LONG_RUN_SECONDS = 60
FLAT_GROWTH = 1.1


def zdt1(count):
    x = sp.symbols(f"x:{count}")
    g = 1 + 9 * sp.Add(*x[1:]) / (count - 1)
    model = rbb.Model(variables=dict.fromkeys(x, (0, 1)), objectives=[x[0], g * (1 - sp.sqrt(x[0] / g))])
    return Case("ZDT1", model, [(0.2, 0.4)])


def dtlz2(count):
    x = sp.symbols(f"x:{count}")
    radius = 1 + sp.Add(*((each - sp.S.Half) ** 2 for each in x[2:]))
    a, b = sp.pi / 2 * x[0], sp.pi / 2 * x[1]
    objectives = [radius * sp.cos(a) * sp.cos(b), radius * sp.cos(a) * sp.sin(b), radius * sp.sin(a)]
    return Case(
        "DTLZ2", rbb.Model(variables=dict.fromkeys(x, (0, 1)), objectives=objectives), [(0.4, 0.4, 0.8)]
    )


def scaling(quick):
    report = Report()

    def compare(work, most, *solves):
        (small, one), (large, other) = in_turns(solves, quick)
        measured = f"{times(large / small)}: {duration(small)} to {duration(large)}"
        proved = certified([one, other])
        measured += "" if proved else ", not certified"
        report.judge(work, f"at most {most}× the time", measured, proved and large <= most * small)

    designs, variables = ((10, 100), (4, 40)) if quick else ((100, 1000), (30, 300))
    for case in map(bundled, ("welded_beam", "zdt1", "dtlz2_3")):
        solves = (partial(case.solve, designs=count) for count in designs)
        compare("{}, {:,} to {:,} designs".format(case.name, *designs), 12, *solves)
    for family in (zdt1, dtlz2):
        few, many = map(family, variables)
        compare("{}, {} to {} variables".format(few.name, *variables), 100, few.solve, many.solve)
    return report


def _resident(pool, job, *arguments):
    """A job's answer, and the bytes that its process holds at even steps while it runs."""
    process = psutil.Process(pool.submit(os.getpid).result())
    future, samples = pool.submit(job, *arguments), []
    while not samples or not future.done():
        wait([future], SAMPLE_SECONDS)
        samples.append(process.memory_info().rss)
    return future.result(), np.array(samples)


def _every_case(quick):
    return [case for group in ("paper", "engineering", "large", "hard") for case in cases(group, quick)]


def _solve(place, quick):
    return _every_case(quick)[place].solve().status


def _run_long(seconds):
    """Twenty variables, coupled through waves, make a proof that cannot finish in the time."""
    x = sp.symbols("x:20")
    first = sum(sp.sin(3 * x[i] * x[i - 1]) + (x[i] - x[i - 5]) ** 2 / 10 for i in range(20))
    second = sum(sp.cos(2 * x[i] * x[i - 3]) + (x[i] - 1) ** 2 / 10 for i in range(20))
    model = rbb.Model(dict.fromkeys(x, (-3, 3)), [first, second])
    scale = {"ideal": [-20, -20], "nadir": [0, 0]}
    return rbb.solve(model, [(-15, -15)], **scale, time_limit=seconds, workers=1, progress=False).status


def _megabytes(size):
    return f"{figure(size / 1e6)} MB"


def memory(quick):
    report, every, seconds = Report(), _every_case(quick), 2 if quick else LONG_RUN_SECONDS
    with new_process() as pool:
        runs = [_resident(pool, _solve, place, quick) for place in range(len(every))]
    peak, name = max((samples.max(), case.name) for case, (_, samples) in zip(every, runs, strict=True))
    proved = sum(status == "certified" for status, _ in runs)
    measured = f"{_megabytes(peak)}, at {name}; {proved} certified"
    report.judge(
        f"peak memory on {len(every)} models", "under 1 GB", measured, peak < 1e9 and proved == len(every)
    )
    with new_process() as pool:
        pool.submit(warm_up).result()
        status, samples = _resident(pool, _run_long, seconds)
    peaks = [quarter.max() for quarter in np.array_split(samples, 4)]
    report.judge(
        f"memory over a run of {seconds} s",
        "flat: the second half adds at most a tenth",
        f"{', '.join(map(_megabytes, peaks))} by quarters; ended `{status}`",
        status == "time_limit" and max(peaks) <= FLAT_GROWTH * max(peaks[:2]),
    )
    return report
