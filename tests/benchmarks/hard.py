"""The models whose proofs are long: boxes for each design, and a second thread."""

import os
import subprocess
import sys
import sysconfig
from functools import partial

from tests.benchmarks.cases import PUBLISHED, cases, solved
from tests.benchmarks.measuring import in_turns, two_processes
from tests.benchmarks.page import Report, duration, figure, with_status

# Boxes to prove one design in the prototype, which had first-order bounds only.
FIRST_ORDER_BOXES = {"mop7": 19_243, "bulk_carrier": 20_461}
QUICK_DESIGNS = 6


def _check(case):
    """Whether the checker of the published models accepts a solve through the command line, and its words."""
    if not PUBLISHED.exists():
        return None, "the checker is absent"
    command = [sys.executable, "-B", PUBLISHED / "check.py", PUBLISHED / "hard" / f"{case.name}.toml"]
    environment = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    words = run.stdout.partition("\n")[0].split()[1:]
    return run.returncode == 0, " ".join(words) if run.returncode else f"accepted, {words[1]} s"


def hard(quick):
    report, rows = Report(), []
    for case in cases("hard", quick):
        passed, words = _check(case)
        report.judge(case.name, "passes the outside check within 60 s", words, passed)
        seconds, result = solved(case, quick)
        boxes, before = result.stats.boxes / len(result.designs), FIRST_ORDER_BOXES[case.name]
        report.judge(
            case.name,
            f"a tenth of {before:,} boxes for each design",
            f"{figure(boxes)} boxes, {boxes / before:.1%}",
            result.status == "certified" and boxes <= before / 10,
        )
        row = {"model": case.name, "time": with_status(duration(seconds), result)}
        rows.append(row | {"designs": len(result.designs), "boxes": f"{result.stats.boxes:,}"})
    report.tables.append(rows)
    return report


def claims(result):
    return result.status, result.ideal, result.nadir, result.designs, result.regions


def _solve(place, quick, workers):
    return claims(
        cases("hard", quick)[place].solve(workers=workers, designs=QUICK_DESIGNS if quick else None)
    )


def threads(quick):
    report, rows = Report(), []
    with two_processes() as in_both:
        for place, case in enumerate(cases("hard", quick)):
            works = [partial(_solve, place, quick, 2), partial(in_both, _solve, place, quick, 1)]
            (threaded, found), (apart, alone) = in_turns(works, quick)
            share, same = apart / 2 / threaded, found == alone[0]
            report.judge(
                f"two threads on {case.name}",
                "80% of the throughput of two processes, and one thread's result",
                f"{share:.0%}, {'the same' if same else 'another'} result",
                share >= 0.8 and same and found[0] == "certified",
            )
            row = {"model": case.name, "one solve on two threads": duration(threaded)}
            rows.append(row | {"two solves in two processes": duration(apart)})
    report.tables.append(rows)
    return report
