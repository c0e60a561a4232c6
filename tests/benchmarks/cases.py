"""The models that are measured, and the questions that they are asked."""

import json
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import rbb_sym as rbb
from rbb_sym.readers.models import bundled_models
from tests.benchmarks.measuring import timed

ROOT = Path(__file__).resolve().parents[2]
PUBLISHED = ROOT.parent / "shared" / "cases"
PAPER = ("dtlz2_3", "dtlz2_5", "dtlz2_7", "vnt", "welded_beam", "zdt1", "zdt2", "zdt3")
HARD = ("bulk_carrier",)
QUICK = ("zdt1", "welded_beam", "coil_spring", "haverly_pooling", "speed_reducer", "bulk_carrier")


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    model: rbb.Model
    references: list | None = None
    options: dict = field(default_factory=dict)

    def solve(self, **options):
        """On one core, and with the scale left to the product."""
        settings = {"workers": 1, "progress": False, "time_limit": 60} | self.options | options
        return rbb.solve(self.model, self.references, **settings)


def bundled(name, references=None):
    return Case(name, rbb.load_model(name), references)


def _published(path):
    asked = json.loads(path.with_suffix(".json").read_text())
    references = [region["reference"] for region in asked["regions"]]
    return Case(path.stem, rbb.load_model(path), references, {"sigma": asked["sigma"]})


@cache
def cases(group, quick=False):
    """The group "paper", "engineering", "large" or "hard"; without the published models, the bundled ones."""
    if PUBLISHED.exists():
        found = [_published(path) for path in sorted((PUBLISHED / group).glob("*.toml"))]
    else:
        others = sorted(set(bundled_models()) - {*PAPER, *HARD})
        found = [bundled(n) for n in {"paper": PAPER, "engineering": others, "hard": HARD}.get(group, ())]
    return [case for case in found if not quick or case.name in QUICK]


@cache
def solved(case, quick):
    """The seconds of a default solve and its result, measured once for all the comparisons."""
    case.solve(designs=2, epsilon=0.01)
    return timed(case.solve, quick)


def certified(results):
    return all(result.status == "certified" for result in results)
