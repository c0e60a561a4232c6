"""The records of an audit."""

from dataclasses import dataclass, field

from rbb_sym.results.record import Coordinates, Range, Usage, WorstCase

VERDICTS = ("infeasible", "dominated", "efficient", "undecided")


@dataclass(frozen=True)
class Rival:
    """A feasible design that is proved to be better in one objective, and worse in none."""

    x: Coordinates
    f: dict[str, float]
    gain: float | None  # the most that an objective gains, as a share of its range


@dataclass(frozen=True)
class Neighbour:
    """The nearest design that was found to an infeasible one. It is proved feasible."""

    x: Coordinates
    f: dict[str, float]
    distance: float  # Euclidean, in shares of the variables' ranges; states do not count
    proved: bool  # no feasible design's squared distance is less by epsilon


@dataclass(frozen=True)
class Finding:
    """The verdict on one design. Every verdict but "undecided" is proved."""

    x: Coordinates
    f: dict[str, float]  # NaN where undefined
    verdict: str  # one of VERDICTS
    broken: dict[str, str]  # if infeasible: each variable or formula at fault, and how
    rival: Rival | None  # if dominated
    nearest: Neighbour | None = None  # if infeasible, and one was found
    outputs: dict[str, float | None] = field(default_factory=dict)
    constraints: dict[str, Usage] = field(default_factory=dict)
    worst_cases: dict[str, WorstCase] = field(default_factory=dict)  # these four as in an `Explanation`
    ranges: dict[str, Range] = field(default_factory=dict)
    output_ranges: dict[str, Range] = field(default_factory=dict)
    worst_places: dict[str, dict[str, float]] = field(default_factory=dict)
