"""Whole processes: the time to an answer, what gets imported, and the first run after installing."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import partial
from pathlib import Path

from rbb_sym.kernel_cache import CACHE_VARIABLE
from rbb_sym.views.progress import COMPILING
from tests.benchmarks.cases import ROOT
from tests.benchmarks.measuring import in_turns, once
from tests.benchmarks.page import Report, duration, times

COMMAND = Path(sysconfig.get_path("scripts"), "rbb-sym")
SOLVE = (COMMAND, "solve", "welded_beam")
BASELINE = "import sympy, scipy.optimize, numba"
HEAVY = {"numba", "scipy", "matplotlib"}
COMPILE_SECONDS = 33  # "about 30"


def _run(*command, **variables):
    """The standard error of a command. It must succeed, so a solve must end certified."""
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr


def _heavy_imports(*command):
    lines = _run(*command, PYTHONPROFILEIMPORTTIME=1).splitlines()
    return sorted(HEAVY & {line.rpartition("|")[2].strip() for line in lines})


def startup(quick):
    works = [partial(_run, *SOLVE), partial(_run, sys.executable, "-c", BASELINE)]
    in_turns(works, quick=True)
    (ours, _), (baseline, _) = in_turns(works, quick, repeats=5)
    report = Report()
    report.judge(
        "`rbb-sym solve welded_beam`, whole process",
        f"at most 2× `{BASELINE}`",
        f"{times(ours / baseline)}: {duration(ours)} against {duration(baseline)}",
        ours <= 2 * baseline,
    )
    light = {
        "rbb-sym --help": (COMMAND, "--help"),
        "import rbb_sym": (sys.executable, "-c", "import rbb_sym"),
    }
    for work, command in light.items():
        loaded = _heavy_imports(*command)
        report.judge(
            f"`{work}`", "loads no Numba, SciPy or matplotlib", ", ".join(loaded) or "none", not loaded
        )
    return report


def _without_cache(folder):
    """Solve with a copy of the package, where a plain file stands in the place of each cache folder."""
    package = folder / "rbb_sym"
    shutil.copytree(ROOT / "rbb_sym", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__pycache__").touch()
    variables = {"PYTHONPATH": folder, CACHE_VARIABLE: package / "__pycache__"}
    try:
        _run(COMMAND, "solve", ROOT / "models" / "welded_beam.toml", **variables)
    except subprocess.CalledProcessError as error:
        return f"exit {error.returncode}"
    return "certified"


def first_run(quick):
    with tempfile.TemporaryDirectory() as folder:
        solve = partial(_run, *SOLVE, **{CACHE_VARIABLE: Path(folder, "cache")})
        (first, said), (second, said_again) = once(solve), once(solve)
        uncached, ending = once(partial(_without_cache, Path(folder)))
    report, work = Report(), "the first run after installing"
    counts = said.count(COMPILING), said_again.count(COMPILING)
    measured = "notices: {} in the first run, {} in the second".format(*counts)
    report.judge(work, "says once that it is compiling", measured, counts == (1, 0))
    spent = first - second
    report.judge(work, "compiles for about 30 s at most", duration(spent), spent <= COMPILE_SECONDS)
    report.judge(
        work, "works with no writable cache", f"{ending}, {duration(uncached)}", ending == "certified"
    )
    return report
