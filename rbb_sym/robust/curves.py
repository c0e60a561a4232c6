"""A formula along a range, for one design. These are rounded values, to be drawn; no claim rests on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.errors import InputError
from rbb_sym.faults import quoted, suggest
from rbb_sym.intervals.independent import IndependentArithmetic
from rbb_sym.model.lowering.ranged import Uses
from rbb_sym.model.model import Model
from rbb_sym.robust.prover.prover import Prover
from rbb_sym.robust.variation import Declared, Variation
from rbb_sym.tape.floats import point_function
from rbb_sym.tape.subtapes import pruned

_EVEN = 161  # samples, before those that are added where the curve bends
_EVEN_WITH_STATES = 41  # each takes a solve of the equalities
_REFINEMENTS, _ADDED = 8, 24  # rounds, and the samples of each
_STRAIGHT = 2e-3  # of the curve's height: a sample that lies this near its neighbours' chord needs no more


@dataclass(frozen=True, eq=False)
class Samples:
    """A formula along one range, in the units that the model shows."""

    along: str  # the range
    x: Floats  # (k,) its values, rising
    y: Floats  # (k,) the formula's, or a constraint's value; NaN where undefined
    limit: Floats | None  # (k,) of a constraint that is one comparison; of any other, y <= 0 means it holds
    logarithmic: bool  # the range spans decades, and is best drawn so
    at: dict[str, float]  # the values of the other ranges, and of any tolerances that were given


@lru_cache(maxsize=2)
def _prover(model: Model) -> Prover:
    allowed = [0.0] * len(model.constraint_names)
    variation = Variation(model.tape, Declared.of(model), allowed, model.readings.tape)
    return Prover(variation, lambda tape: IndependentArithmetic(tape, 0.0))


def curves(model: Model) -> dict[str, Uses]:
    """For each kind of formula, those that depend on a range. A state that does counts as a definition."""
    uses = model.range_uses
    return {
        "objective": uses.objectives,
        "constraint": uses.constraints,
        "definition": uses.definitions | uses.states,
    }


def kind_of(model: Model, name: str, kind: str | None = None) -> str:
    """The first kind that has a curve of this name, among all or the one that is given."""
    known = curves(model)
    if kind not in (None, *known):
        raise InputError(f"kind: unknown value {quoted(kind)}. {suggest(str(kind), known)}")
    known = {each: names for each, names in known.items() if kind in (None, each)}
    if found := [each for each, names in known.items() if name in names]:
        return found[0]
    advice = suggest(name, [each for names in known.values() for each in names])
    raise InputError(f"no {kind or 'formula'} {quoted(name)} depends on a range. {advice}".strip())


def curve(
    model: Model,
    point: Floats,
    kind: str,
    name: str,
    at: Mapping[str, float] = {},
    along: str | None = None,
) -> Samples:
    """Along its first range, or the one that is named.

    The curve passes through the place `at`, such as a worst case. Tolerances that it leaves out are nominal,
    and other ranges are at their middles.
    """
    known = curves(model)[kind_of(model, name, kind)]
    if (along := along or known[name][0]) not in known[name]:
        raise InputError(f"along: {quoted(name)} depends on {', '.join(known[name])}, not on {quoted(along)}")
    prover, band = _prover(model), model.ranges[along]
    variation = prover.variation
    nodes, sign = _nodes(model, variation, kind, name)
    others = {each: float(model.ranges[each].spaced(np.array(0.5))) for each in known[name]}
    place = {each: float(value) for each, value in (others | dict(at)).items() if each != along}
    realisation, column = model.realisation(point, place), list(model.deviations).index(along)
    rows = point_function(pruned(variation.domains, variation.nodes, nodes))
    follows = any(map(variation.follows, nodes))

    def sample(x: Floats) -> Floats:
        realisations = np.tile(realisation, (len(x), 1))
        realisations[:, column] = x - float(band.anchor)
        points = np.tile(point, (len(x), 1))
        return sign * rows(
            prover.followed(points, realisations) if follows else np.hstack([points, realisations])
        )

    x = band.spaced(np.linspace(0, 1, _EVEN_WITH_STATES if follows else _EVEN))
    x = np.unique(np.append(x, np.clip(at.get(along, x[0]), x[0], x[-1])))
    y = sample(x)
    for _ in range(0 if follows else _REFINEMENTS):
        if not len(added := np.setdiff1d(band.spaced(_at_bends(band.shares(x), y)), x)):
            break
        order = np.argsort(x := np.append(x, added))
        x, y = x[order], np.vstack([y, sample(added)])[order]
    return Samples(along, x, y[:, 0], y[:, 1] if len(nodes) > 1 else None, band.spans_decades, place)


def _nodes(model: Model, variation: Variation, kind: str, name: str) -> tuple[list[int], int]:
    """Of the formula, and of its limit if it has one; and the sign with which they are shown."""
    if kind == "objective":
        row = model.objective_names.index(name)
        return [variation.rows[row]], model.signs[row]
    if kind == "definition":
        row = model.readings.definitions.get(name, -1)
        return [model.variable_names.index(name) if row < 0 else variation.readings[row]], 1
    if sides := model.readings.sides.get(name):
        return [variation.readings[sides.value], variation.readings[sides.limit]], 1
    return [variation.rows[variation.m + model.constraint_names.index(name)]], 1


@np.errstate(all="ignore")
def _at_bends(shares: Floats, y: Floats) -> Floats:
    """The middles of the steps beside the samples that lie furthest from their neighbours' chord."""
    y = np.nan_to_num(y, nan=0.0, posinf=0.0, neginf=0.0)
    weights = ((shares[1:-1] - shares[:-2]) / (shares[2:] - shares[:-2]))[:, None]
    bends = np.nan_to_num(np.abs(y[1:-1] - y[:-2] - weights * (y[2:] - y[:-2])).max(axis=1) / np.ptp(y))
    worst = np.argsort(-bends)[: _ADDED // 2]
    worst = worst[bends[worst] > _STRAIGHT]
    middles = shares[:-1] / 2 + shares[1:] / 2
    return middles[np.union1d(worst, worst + 1)]
