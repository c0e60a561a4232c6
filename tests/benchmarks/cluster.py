"""A sweep on two Dask workers, against two independent processes, and what follows for more workers."""

import math
import time
from functools import partial
from statistics import median

import numpy as np
import psutil
from distributed import Client, LocalCluster

import rbb_sym as rbb
from tests.benchmarks.hard import QUICK_DESIGNS, claims
from tests.benchmarks.harness.cases import bundled, unproved
from tests.benchmarks.harness.measuring import in_turns, once, two_processes
from tests.benchmarks.harness.page import Report, duration, figure, times

LOADS, QUICK_LOADS = 50, 6
MANY_WORKERS = 100
LINK_BYTES_PER_SECOND = 125e6  # one gigabit


def _sweep(count, executor=None):
    loads = {"load": np.linspace(4000, 8000, count)}
    return rbb.sweep("welded_beam", loads, executor=executor, workers=1, progress=False)


def _sweep_alone(count):
    """Returns nothing, so that an independent process pays for no traffic."""
    _sweep(count)


def _loopback_bytes():
    return sum(
        card.bytes_sent for name, card in psutil.net_io_counters(True).items() if name in ("lo", "lo0")
    )


def _local_cluster():
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def _estimate(runs, each, serial, traffic):
    """Amdahl's law, from one run's seconds, serial seconds and bytes. Nothing is taken to overlap."""
    rounds = 1 + math.ceil(runs / MANY_WORKERS)  # the first settles the scale
    seconds = rounds * each + runs * (serial + traffic / LINK_BYTES_PER_SECOND)
    return {
        "runs": f"{runs:,}",
        "one core (estimate)": duration(runs * each),
        f"{MANY_WORKERS} workers (estimate)": duration(seconds),
        "speed-up (estimate)": times(runs * each / seconds),
    }


def cluster(quick):
    """Dask.

    The [study](studies.md) runs on a `LocalCluster` of two single-threaded workers, against two processes
    that each do all of it. Serial work is the processor time of the caller, which holds the scheduler, and
    traffic is every byte on the loopback interface. **Nothing ran on more than two workers**: the last table
    is an estimate for 100 warm ones on a link of 1 Gbit/s, with no overlap of work and traffic.
    """
    count, costs = QUICK_LOADS if quick else LOADS, []

    def on_cluster():
        before = time.process_time(), _loopback_bytes()
        study = _sweep(count, client)
        costs.append(np.subtract((time.process_time(), _loopback_bytes()), before) / count)
        return study

    with two_processes() as in_both:
        starting, local = once(_local_cluster)
        with local, Client(local, set_as_default=False) as client:
            cold, warm = (once(partial(_sweep, 2, client))[0] for _ in range(2))
            works = [on_cluster, partial(in_both, _sweep_alone, count), partial(_sweep, count)]
            (shared, there), (apart, _), (alone, here) = in_turns(works, quick)
            solve = partial(bundled("bulk_carrier").solve, designs=QUICK_DESIGNS if quick else None)
            (solve_there, _), (solve_here, _) = in_turns([partial(solve, executor=client), solve], quick)

    found = [claims(run.result) for run in there.runs]
    same = found == [claims(run.result) for run in here.runs]
    report, share = Report(peers=("distributed",)), apart / 2 / shared
    report.note(
        f"{count} loads on the welded beam",
        f"{share:.0%} of the throughput of two processes, and {'the same' if same else '**other**'} results"
        + unproved(run.result for run in there.runs),
    )
    serial, traffic = map(median, zip(*costs, strict=True))
    start, saving = starting + cold - warm, 1 - shared / alone
    pays = f"{duration(start / saving)} on one core, or {math.ceil(start / saving / alone * count)} runs"
    measured = {
        "the sweep on one core": duration(alone),
        "the sweep on two workers": duration(shared),
        "two sweeps in two processes": duration(apart),
        "serial work for each run": duration(serial),
        "serial share of the time on one core": f"{serial * count / alone:.1%}",
        "traffic for each run": f"{figure(traffic / 1e3)} kB",
        "starting the cluster and warming its workers": duration(start),
        "sweep from which starting two workers pays": pays if saving > 0 else "none",
        "one solve of bulk_carrier on one core": duration(solve_here),
        "the same on two workers": duration(solve_there),
    }
    report.tables.append([{"quantity": name, "value": value} for name, value in measured.items()])
    report.tables.append([_estimate(runs, alone / count, serial, traffic) for runs in (50, 1000, 10_000)])
    return report
