"""Run the benchmarks, and rewrite their figures in docs/benchmarks.md and docs/benchmarks.png."""

import argparse
import os
import sys
import traceback
from functools import partial
from importlib import import_module
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
# Each benchmark is a function of this name, in this module. A missing peer stops only its own module.
HOMES = {
    "paper": "genetic",
    "engineering": "genetic",
    "comparison": "genetic",
    "scip": "scip",
    "kernels": "kernels",
    "hard": "hard",
    "threads": "hard",
    "startup": "startup",
    "first_run": "startup",
    "scaling": "growth",
    "memory": "growth",
    "explorer": "modes",
    "coverage": "modes",
    "lipschitz": "modes",
    "cluster": "cluster",
}


def _arguments():
    parser = argparse.ArgumentParser("python -m tests.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"all by default: {', '.join(HOMES)}")
    parser.add_argument("--quick", action="store_true", help="try each on small work, and leave docs/ alone")
    parser.add_argument("--into", type=Path, metavar="FOLDER", help="write the page and its plot here")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in HOMES]:
        parser.error(f"no benchmark is called {unknown[0]}. Choose from: {', '.join(HOMES)}")
    if arguments.into and not arguments.into.is_dir():
        parser.error(f"--into: {arguments.into} is not a folder")
    return arguments


def main():
    arguments = _arguments()
    # NumPy reads these when it is first imported, so the imports come after.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    from rbb_sym.storage import write_atomically
    from tests.benchmarks.measuring import once, warm_up
    from tests.benchmarks.page import duration, rewritten
    from tests.benchmarks.plot import picture

    folder, failed = arguments.into or (None if arguments.quick else DOCS), []
    warm_up()
    for name in arguments.names or HOMES:
        try:
            benchmark = getattr(import_module(f"tests.benchmarks.{HOMES[name]}"), name)
            seconds, report = once(partial(benchmark, arguments.quick))
        except Exception:  # the others are still worth their minutes
            traceback.print_exc()
            failed.append(name)
            continue
        text = report.markdown(arguments.quick)
        print(f"## {name}, in {duration(seconds)}\n\n{text}\n", flush=True)
        if folder:
            path = folder / "benchmarks.md"
            page = rewritten((path if path.exists() else DOCS / path.name).read_text("utf-8"), name, text)
            write_atomically(path, page.encode())
            write_atomically(path.with_suffix(".png"), picture(page))
    if failed:
        sys.exit(f"These failed, and their figures are as before: {', '.join(failed)}")


if __name__ == "__main__":
    main()
