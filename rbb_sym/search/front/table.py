"""Records whose fields are arrays with one row for each item."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np


@dataclass
class Table:
    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def copy(self) -> Self:
        return self[np.arange(len(self))]

    @classmethod
    def join(cls, tables: Sequence[Self]) -> Self:
        return cls(
            **{name: np.concatenate([vars(table)[name] for table in tables]) for name in vars(tables[0])}
        )


def least_of_each(owners: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """For each owner that occurs, the row with its least key."""
    order = np.lexsort((keys, owners))
    return order[np.flatnonzero(np.diff(owners[order], prepend=-1))]
