"""Posing evaluations and chains to the annealing kernel."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.heuristics.local.annealing.balancing import Balances
from rbb_sym.heuristics.local.annealing.chain import CHAIN, LONGEST_MOVE, ROW, VARIABLE, Walk, explore
from rbb_sym.heuristics.local.annealing.values import STEP, Evaluation
from rbb_sym.heuristics.local.variants import geometric
from rbb_sym.intervals.native.program import assemble
from rbb_sym.tape.dependence import variables_of_rows
from rbb_sym.tape.signatures import SIGNATURES
from rbb_sym.tape.tape import Tape

# About the nanoseconds that an operation takes.
_COSTS = (
    dict.fromkeys(("add", "sub", "mul", "neg", "square", "abs", "select"), 3)
    | dict.fromkeys(("div", "sqrt", "min", "max", "less", "less_equal"), 6)
    | dict.fromkeys(("exp", "log", "sin", "cos", "pow"), 22)
)
_RARE_COST = 80
_NUMPY_CALL, _NUMPY_VALUE = 1.5e-6, 2e-8  # seconds for a node, and for each point in it
_MOST_LINKS = 2_000_000  # between rows and variables; a denser model's long rows keep only some of theirs
_SPREADINGS = 4  # how many rows away a variable may be, and still count as linked


def _runs(lists: Sequence[Any]) -> tuple[Ints, Ints, list[Any]]:
    """Where each list starts and stops when they are joined, and the joined list."""
    ends = np.cumsum([0, *map(len, lists)])
    return ends[:-1], ends[1:], [entry for each in lists for entry in each]


class Landscape:
    """A tape's rows in plain floats, and which variables they link."""

    def __init__(self, tape: Tape, window: Floats, point_function: Callable[[Floats], Floats]) -> None:
        """`window` (2, n) is a finite box whose sides are the variables' scales."""
        self._point_function = point_function
        self._tape, self._window, space = tape, window, tape.space
        self._program = assemble(tape, 0.0)  # its curves must live as long as their handles
        self._steps = np.zeros(len(tape.nodes), STEP)
        for name in ("code", "first", "second", "condition"):
            self._steps[name] = self._program.nodes[name]
        self._steps["cost"] = [_COSTS.get(n.operation, _RARE_COST) * bool(n.arguments) for n in tape.nodes]
        self._values = self._program.nodes["low"].copy()
        for k, node in enumerate(tape.nodes):
            if node.operation == "constant" and abs(self._values[k]) < 1e300:
                self._values[k] = node.value  # the nearest double, which a listed value has too
        users: list[list[int]] = [[] for _ in tape.nodes]
        for k, node in enumerate(tape.nodes):
            for argument in node.arguments:
                users[argument].append(k)
        self._steps["start"], self._steps["stop"], joined = _runs(users)
        self._users = np.array(joined, np.int64)
        # The kernel knows no operation of more than a condition and two arguments. NumPy evaluates those.
        self.is_compiled = all(
            n.operation in SIGNATURES or n.operation == "select" for n in tape.nodes if n.arguments
        )
        self._point_cost = 1e-9 * float(self._steps["cost"].sum() + 12 * len(tape.rows))
        self.geometric, free, n = geometric(tape), space.lower < space.upper, len(tape.domains)
        uses = variables_of_rows(tape)
        packed = (np.frombuffer(bits.to_bytes(n // 8 + 1, "little"), np.uint8) for bits in uses)
        each = (np.flatnonzero(free & np.unpackbits(row, count=n, bitorder="little")) for row in packed)
        stride = sum(bits.bit_count() for bits in uses) // _MOST_LINKS + 1
        self.variables_of = [
            own[i % stride :: stride].copy() if len(own) > stride else own for i, own in enumerate(each)
        ]
        # Each pair of a row and a variable in it that can move.
        self._linked = np.concatenate(self.variables_of)
        self._linking = np.repeat(np.arange(len(tape.rows)), list(map(len, self.variables_of)))
        self.movable = np.unique(self._linked)
        equal = np.append(np.zeros(len(tape.objectives), bool), np.array(tape.equalities, bool))
        pairs = equal[self._linking] & ~space.discrete[self._linked]
        # The equalities that have continuous variables, and those variables.
        self._equalities, self.states = np.unique(self._linking[pairs]), np.unique(self._linked[pairs])
        self.is_determined = len(self.states) <= len(self._equalities)  # the states have no freedom left

    def cost(self, count: int) -> float:
        """About the seconds that the `rows` of so many points take."""
        return (
            count * self._point_cost
            if self.is_compiled
            else len(self._steps) * (_NUMPY_CALL + count * _NUMPY_VALUE)
        )

    def beside(self, point: Floats) -> tuple[Floats, Floats]:
        """The allowed values just below and just above each coordinate of a point within the bounds."""
        space = self._tape.space
        below, above = np.where(space.integer, [np.floor(point), np.ceil(point)], point)
        for j, values in space.listed.items():
            below[j] = values.take(np.searchsorted(values, point[j], "right") - 1, mode="clip")
            above[j] = values.take(np.searchsorted(values, point[j]), mode="clip")
        return below, above

    def closeness(self, variable: int, random: np.random.Generator) -> Floats:
        """(n,) what each variable gets if this one spreads through the rows, which let random shares pass."""
        n, lengths = (
            len(self._tape.domains),
            np.maximum(np.bincount(self._linking, minlength=len(self.variables_of)), 1),
        )
        amounts, passing = (
            1.0 * (np.arange(n) == variable),
            random.exponential(size=len(lengths)) ** 2 / lengths**2,
        )
        for _ in range(_SPREADINGS):
            through = passing * np.bincount(self._linking, amounts[self._linked], len(lengths))
            received = np.bincount(self._linked, through[self._linking], n)
            amounts = amounts + received * amounts.sum() / max(received.sum(), 1e-300)
        return amounts * random.uniform(0.5, 1.0, n)

    @cached_property
    def _walk(self) -> Walk:
        tape, space, states = self._tape, self._tape.space, self.states
        variables, rows = np.zeros(len(tape.domains), VARIABLE), np.zeros(len(tape.rows) + len(states), ROW)
        variables["lower"], variables["upper"], variables["integer"] = space.lower, space.upper, space.integer
        variables["width"], variables["geometric"] = self._window[1] - self._window[0], self.geometric
        lists = [space.listed.get(j, ()) for j in range(len(variables))]
        variables["first"], variables["last"], listed = _runs(lists)
        own, bounds = np.split(rows, [len(tape.rows)])
        bounds["low"], bounds["high"], bounds["size"] = (
            variables[n][states] for n in ("lower", "upper", "width")
        )
        rows["node"], rows["has_states"] = np.append(tape.rows, states), True
        own["has_states"] = np.bincount(self._linking, np.isin(self._linked, states), len(own)) > 0

        moves = ~np.isin(self._linked, states[: len(states) * self.is_determined])
        linked, linking = self._linked[moves], self._linking[moves]
        counts = np.append(
            np.bincount(linked, minlength=len(variables)), np.bincount(linking, minlength=len(rows))
        )
        for name, ends in ("start", np.cumsum(counts) - counts), ("stop", np.cumsum(counts)):
            variables[name], rows[name] = np.split(ends, [len(variables)])
        links = np.append(linking[np.argsort(linked, kind="stable")], linked)
        nothing, none = np.zeros(0), np.zeros(0, np.int64)
        balances = Balances(self._equalities, states, nothing[None], nothing, nothing[None])
        chain, values = np.zeros(1, CHAIN), np.array(listed, float)
        return Walk(variables, rows, np.unique(linked), links, values, chain, none, none, balances, nothing)

    def walk(self, limits: Floats, sizes: Floats, origins: Floats, steps: Floats) -> Walk:
        """A new chain for a score. The rows have these upper `limits`, and usually these `sizes`.

        Its penalties, its seed and its temperature are still to be set.
        """
        walk, m, shape = self._walk, len(steps), (len(self._equalities), len(self.states))
        rows, chain = walk.rows.copy(), walk.chain.copy()
        own, equal = rows[: len(limits)], np.append(np.zeros(m, bool), np.array(self._tape.equalities, bool))
        own["low"], own["high"], own["size"] = np.where(equal, -limits, -np.inf), limits, sizes
        own["origin"][:m], own["step"][:m], chain["objectives"], chain["best"] = origins, steps, m, np.inf
        chain["usual"] = np.log((sizes[:m] / steps)[steps > 0].max() / len(walk.movable))
        scratch = np.zeros(shape), np.zeros(shape[0]), np.zeros((3, len(walk.variables)))
        return walk._replace(
            rows=rows,
            chain=chain,
            moved=np.zeros(LONGEST_MOVE, np.int64),
            met=np.zeros(len(rows), np.int64),
            balances=Balances(self._equalities, self.states, *scratch),
            kept=np.zeros(len(self._steps) * bool(shape[1])),
        )

    def _explore(self, walk: Walk, points: Floats, work: int) -> Floats:
        count, rows = len(self._steps), np.empty((len(points), len(self._tape.rows)))
        pending, room = np.zeros(count // 64 + 1, np.int64), LONGEST_MOVE * count * bool(work)
        log = np.empty(room, np.int64), np.empty(room), np.zeros(2, np.int64)
        explore(
            Evaluation(self._steps, self._users, self._values.copy(), pending, *log), walk, points, rows, work
        )
        return rows

    def rows(self, points: Floats) -> Floats:
        """(k, r) with NaN or an infinity where a row is undefined."""
        if not self.is_compiled:
            return self._point_function(points)
        return self._explore(self._walk, np.require(points, float, ["C", "A", "W"]), 0)

    def anneal(self, walk: Walk, points: Floats, seconds: float) -> None:
        """Go on from `points[0]`, in place. `points[1]` receives each point that is the chain's best."""
        self._explore(walk, points, max(int(1e9 * seconds), 1))
