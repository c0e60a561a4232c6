"""Clocks, and warm processes to measure in."""

import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager

import rbb_sym as rbb

REPEATS = 3


def once(work):
    """The seconds that `work()` takes, and its answer."""
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def in_turns(works, quick, repeats=REPEATS):
    """Each work's median seconds and last answer. They take turns, so that a slow spell hits them all."""
    rounds = [[once(work) for work in works] for _ in range(1 if quick else repeats)]
    return [(statistics.median(s for s, _ in runs), runs[-1][1]) for runs in zip(*rounds, strict=True)]


def timed(work, quick, repeats=REPEATS):
    return in_turns([work], quick, repeats)[0]


def warm_up():
    rbb.solve("welded_beam", workers=1, progress=False)


def new_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@contextmanager
def two_processes():
    """Gives a function that does one job in each of two warm processes, side by side."""
    with ExitStack() as stack:
        pools = [stack.enter_context(new_process()) for _ in range(2)]

        def in_both(job, *arguments):
            return [future.result() for future in [pool.submit(job, *arguments) for pool in pools]]

        in_both(warm_up)
        yield in_both
