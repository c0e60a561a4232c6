"""The models that are measured, and the questions that they are asked.

models/questions.json gives each model's group, `sigma` and reference points. A coupled model also has a
scale, and the best score known on it for each reference point. A model that is bundled is not repeated.
"""

import json
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import rbb_sym as rbb
from tests.benchmarks.harness.measuring import timed

ROOT = Path(__file__).resolve().parents[3]
MODELS = Path(__file__).parents[1] / "models"
QUESTIONS = json.loads((MODELS / "questions.json").read_text())
QUICK = ("zdt1", "coil_spring", "haverly_pooling", "bulk_carrier", "stepped_cantilever", "dispatch_6")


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


def model_file(name):
    own = MODELS / QUESTIONS[name]["group"] / f"{name}.toml"
    return own if own.exists() else ROOT / "models" / own.name


@cache
def named(name):
    asked = QUESTIONS[name]
    return Case(name, rbb.load_model(model_file(name)), asked["references"], {"sigma": asked["sigma"]})


def cases(group, quick=False):
    """The group "paper", "large", "engineering", "hard" or "coupled"."""
    return [
        named(n) for n, asked in QUESTIONS.items() if asked["group"] == group and (n in QUICK or not quick)
    ]


@cache
def solved(case, quick):
    """The seconds of a default solve and its result, measured once for all the comparisons."""
    case.solve(designs=2, epsilon=0.01)
    return timed(case.solve, quick)


def unproved(results):
    """Words to add to a figure if some of its results are not certified."""
    count = sum(result.status != "certified" for result in results)
    return f" (**{count} not certified**)" if count else ""
