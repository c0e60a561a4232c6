"""Designs from a table."""

from pathlib import Path

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.errors import InputError
from rbb_sym.intervals.tape import Space
from rbb_sym.model.model import Model
from rbb_sym.readers.spreadsheets.cells import number
from rbb_sym.readers.spreadsheets.grid import Grid, read_grid


def read_designs(path: Path, model: Model) -> tuple[Floats, tuple[str, ...]]:
    """(k, n) the columns that are named like the model's variables; and notes on how they were read."""
    names = model.variable_names
    grid = read_grid(path, names)
    if not grid.rows:
        raise InputError(" ".join(["has no designs below its header.", *grid.notes]))
    columns = {name: grid.columns[place] for name, place in zip(names, grid.places, strict=True)}
    notes = list(grid.notes)
    alike = [
        f'"{c.title}" as {name}' for name, c in columns.items() if name not in (c.title, c.name.lstrip("# "))
    ]
    if alike:
        notes.append(f"Read the column {', '.join(alike)}.")
    units = [
        f"{name} [{c.unit}]" for name, c in columns.items() if c.unit and (name == c.name or name != c.title)
    ]
    if units:
        notes.append(f"Values are taken as they stand, with no change of units: {', '.join(units)}.")
    points, guess = _numbers(grid, model)
    return points, (*notes, *guess)


def _numbers(grid: Grid, model: Model) -> tuple[Floats, list[str]]:
    """One decimal mark holds for the whole file. Where both would do, the variables' bounds decide."""
    cells = [[row.cells[place] for place in grid.places] for row in grid.rows]
    point, comma = (np.array([[number(c, mark) for c in row] for row in cells], float) for mark in ".,")

    def first(where: np.ndarray) -> str:
        i, j = np.argwhere(where)[0]
        cell = f'"{cells[i][j][:40]}"' if cells[i][j] else "an empty cell"
        return f"line {grid.rows[i].line}, {model.variable_names[j]}: {cell}"

    if (unread := np.isnan(point) & np.isnan(comma)).any():
        raise InputError(f"{first(unread)} is not a number. Correct it, or remove the row.")
    readings = [reading for reading in (point, comma) if not np.isnan(reading).any()]
    if not readings:
        rarer = min(np.isnan(point), np.isnan(comma), key=np.sum)
        raise InputError(f"{first(rarer)} has another decimal mark than the rest. Use one throughout.")
    differ = point != comma
    commas = any("," in cell for row in cells for cell in row)
    if len(readings) == 1 or not differ.any() or not (commas or grid.delimiter == ";"):
        return readings[0], []
    space = Space(model.tape.domains)
    fitting = [r for r in readings if ((space.lower <= r) & (r <= space.upper))[differ].all()]
    if len(fitting) != 1:
        raise InputError(
            f"{first(differ)} may hold a decimal mark or thousands. Save it with more or fewer decimals."
        )
    mark = "point" if fitting[0] is point else "comma"
    return fitting[0], [
        f"On {first(differ)} is read as {fitting[0][differ][0]:.15g}. Only a decimal {mark} fits the bounds."
    ]
