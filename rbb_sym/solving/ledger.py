"""What a sweep has finished, and its checkpoint file."""

import hashlib
import json
import time
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from rbb_sym.errors import InputError
from rbb_sym.results.codec import decode, dumps, encode, read_json
from rbb_sym.results.files import FORMAT, read_sweep, run_document
from rbb_sym.results.options import located, per_objective
from rbb_sym.results.record import Run
from rbb_sym.search.request import Status
from rbb_sym.solving.question import Question
from rbb_sym.storage import write_atomically

Setting = dict[str, Fraction]

SAVE_SECONDS = 2.0
# With more time or memory, these would end just the same.
FINISHED = (Status.CERTIFIED, Status.INFEASIBLE, Status.STALLED)


class Ledger:
    """The common scale and the runs so far. Its file, if any, is a sweep file of the finished runs."""

    def __init__(self, path: Path | None, question: Question, fingerprint: str, grid: list[Setting]) -> None:
        self.path = path
        self.question: Question | None = None  # on the common scale, once that is settled
        self.runs: dict[int, Run] = {}
        self._documents: dict[int, dict[str, Any]] = {}
        self._due = time.monotonic() + SAVE_SECONDS
        model, options = question.model, replace(question.options, time_limit=0, memory_limit=0, workers=None)
        asked = [
            fingerprint,
            model.tape.parameters,
            model.variable_names,
            model.objective_names,
            model.signs,
            grid,
        ]
        asked += [question.references, question.weights, encode(options)]
        self._study = hashlib.sha256(json.dumps(asked, default=str).encode()).hexdigest()
        if path and path.exists() and path.stat().st_size:
            located(f"checkpoint {path}", lambda: self._restore(read_json(path), question))

    def _restore(self, document: Any, question: Question) -> None:
        if not isinstance(document, dict) or document.get("study") != self._study:
            raise InputError(
                "it is from another model, grid, reference point or option. Name a new file, or delete it."
            )
        ideal, nadir = (
            None
            if document.get(key) is None
            else per_objective(question.model.objective_names, document[key])
            for key in ("ideal", "nadir")
        )
        vanished = decode(tuple[str, ...], document.get("vanished"), "vanished")
        self.question = replace(question.with_scale(ideal, nadir), vanished=vanished)
        for run, entry in zip(read_sweep(document).runs, document["runs"], strict=True):
            index = decode(int, entry.get("index"), "runs.index")
            self.runs[index], self._documents[index] = run, entry

    def add(self, index: int, run: Run) -> None:
        self.runs[index] = run
        if self.path and run.result.status in FINISHED:
            self._documents[index] = {"index": index, **run_document(run, explained=False)}
            if time.monotonic() >= self._due:
                self.save()

    def save(self) -> None:
        if self.path and self.question:
            start = time.monotonic()
            scale = {key: getattr(self.question, key) for key in ("ideal", "nadir", "vanished")}
            document = {
                "format": FORMAT,
                "study": self._study,
                **scale,
                "runs": list(self._documents.values()),
            }
            write_atomically(self.path, dumps(document).encode())
            # However large the file grows, writing it takes at most a tenth of the time.
            self._due = time.monotonic() + max(SAVE_SECONDS, 10 * (time.monotonic() - start))
