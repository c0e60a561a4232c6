"""All that the search knows, as a value that can be saved and resumed."""

import hashlib
import io
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.errors import InputError
from rbb_sym.search.boxes import Boxes
from rbb_sym.search.designs import Designs
from rbb_sym.search.goals import Goals
from rbb_sym.search.problem import Problem
from rbb_sym.search.pursuit import Pursuit
from rbb_sym.search.request import Request
from rbb_sym.storage import write_atomically

FORMAT = 1


@dataclass
class State:
    archive: Designs  # polished, and none dominates another
    chosen: Designs  # those of the archive that are to be returned
    upper_bounds: Designs  # any nondominated feasible points, the paper's U
    cleared: Floats  # (k, m) proved: no feasible point is at most one of these vectors
    score_lower: Floats  # (regions,) proved
    lowest: Floats  # (m,) proved: no feasible point has a lower objective
    step: int = 0  # how many steps of the search are done
    boxes_bounded: int = 0
    ideal: Floats | None = None
    nadir: Floats | None = None
    vanished: Bools | None = None
    nearest: Floats | None = None  # the least infeasible point
    cover: Boxes | None = None  # the kept boxes, the paper's B
    proof: Pursuit | None = None  # the proof that is under way


def initial_state(problem: Problem, request: Request) -> State:
    none, regions = Designs.none(problem), max(len(request.references), 1)
    m = problem.objective_count
    return State(none, none, none, np.zeros((0, m)), np.full(regions, -np.inf), np.full(m, -np.inf))


def _question(problem: Problem, request: Request) -> dict[str, str]:
    """What a checkpoint must agree on with the run that resumes it."""

    def digest(*parts: Any) -> str:
        plain = [None if part is None else np.asarray(part, dtype=float).tolist() for part in parts]
        return hashlib.sha256(repr(plain).encode()).hexdigest()

    return {
        "model": problem.fingerprint,
        "set of reference points and weights": digest(request.references, request.weights),
        "scale": digest(request.ideal, request.nadir),
        "sigma or epsilon": digest(request.sigma, request.epsilon),
        "method": request.method,
    }


_TABLES = {
    "archive": Designs,
    "chosen": Designs,
    "upper_bounds": Designs,
    "cover": Boxes,
    "goals": Goals,
    "open": Boxes,
}


def save_state(path: Path, state: State, problem: Problem, request: Request) -> None:
    """A zip of plain arrays."""
    parts = {name: value for name, value in vars(state).items() if name != "proof"}
    if state.proof:
        parts |= {"goals": state.proof.goals, "open": state.proof.boxes}
    arrays: dict[str, Any] = {"format": FORMAT, "question": list(_question(problem, request).values())}
    for name, value in parts.items():
        if value is not None:
            arrays |= (
                {f"{name}.{key}": column for key, column in vars(value).items()}
                if name in _TABLES
                else {name: value}
            )
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **arrays)
    write_atomically(path, file.getvalue())


def load_state(path: Path, problem: Problem, request: Request) -> State:
    way_out = "Delete it, or give another path, to start afresh."
    try:
        with path.open("rb") as file:
            arrays = dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
        if arrays["format"] > FORMAT:
            raise InputError(f"{path}: this checkpoint is from a later rbb-sym. Upgrade to go on from it.")
        for (what, expected), saved in zip(
            _question(problem, request).items(), arrays["question"], strict=True
        ):
            if saved != expected:
                raise InputError(f"{path}: this checkpoint is from a solve with another {what}. {way_out}")
        parts: dict[str, Any] = {f.name: arrays[f.name] for f in fields(State) if f.name in arrays}
        for name, kind in _TABLES.items():
            if any(key.startswith(f"{name}.") for key in arrays):
                parts[name] = kind(**{f.name: arrays[f"{name}.{f.name}"] for f in fields(kind)})
        parts |= {name: int(arrays[name]) for name in ("step", "boxes_bounded")}
        if "goals" in parts:
            parts["proof"] = Pursuit(parts.pop("goals"), parts.pop("open"))
        return State(**parts)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{path}: this is not a checkpoint of a solve, or it is damaged. {way_out}"
        ) from None
