"""Wu and Yang's comparison with g-NSGA-II and WASF-GA. pymoo has neither, so each is a survival rule here.

This file stands alone, because docs/figures/redraw.py runs it by its path.
"""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import rbb_sym as rbb
from rbb_sym.storage import write_atomically
from rbb_sym.views.scene import COLOURS, FAINT

POPULATION, GENERATIONS = 100, 250
MODELS = {"zdt2": "ZDT2", "vnt": "VNT"}


class GDominance(RankAndCrowding):
    """Molina et al. (2009): what dominates the reference point, or is dominated by it, goes first."""

    def __init__(self, reference):
        super().__init__()
        self.reference = reference

    def _do(self, problem, pop, *args, n_survive, **kwargs):
        values = pop.get("F")
        flagged = (values <= self.reference).all(axis=1) | (values >= self.reference).all(axis=1)
        survivors = Population()
        for group in (pop[flagged], pop[~flagged]):
            if len(group) and (room := n_survive - len(survivors)):
                chosen = super()._do(problem, group, *args, n_survive=room, **kwargs)
                chosen.set("rank", chosen.get("rank") + len(survivors))
                survivors = Population.merge(survivors, chosen)
        return survivors


class Achievement(Survival):
    """Ruiz et al. (2015): a front holds, for each weight vector, the best individual that is left."""

    def __init__(self, reference, ranges):
        super().__init__()
        partitions = {2: POPULATION - 1, 3: 12}[len(reference)]
        directions = get_reference_directions("das-dennis", len(reference), n_partitions=partitions)
        weights = 1 / np.clip(directions, 0.01, 0.99)
        self.reference, self.weights = reference, weights / weights.sum(axis=1, keepdims=True) / ranges

    def _do(self, problem, pop, *args, n_survive, **kwargs):
        terms = self.weights[:, None] * (pop.get("F") - self.reference)
        scores = terms.max(axis=2) + 1e-6 * terms.sum(axis=2)
        chosen = []
        for turn in range(n_survive):
            chosen.append(scores[turn % len(scores)].argmin())
            scores[:, chosen[-1]] = np.inf
        return pop[chosen].set("rank", np.arange(n_survive) // len(scores), "crowding", np.zeros(n_survive))


def _by_rank(pop, pairs, **kwargs):
    """pymoo's own tournament asks for Pareto dominance first, which would overrule the preference."""
    merits = list(zip(pop.get("rank"), -pop.get("crowding"), strict=True))
    return np.array([[min(pair, key=merits.__getitem__)] for pair in pairs])


def _ranked(survival):
    return NSGA2(POPULATION, selection=TournamentSelection(_by_rank), survival=survival)


# Each makes an algorithm from the reference points and the ranges, in minimisation form.
PEERS = {
    "g-NSGA-II": lambda references, ranges: _ranked(GDominance(references[0])),
    "WASF-GA": lambda references, ranges: _ranked(Achievement(references[0], ranges)),
}


def question(result):
    """The reference points of a result and the ranges of its scale, in minimisation form."""
    references = np.array([region.reference for region in result.regions]) * result.model.signs
    return references, np.abs(np.subtract(result.nadir, result.ideal))


def evolve(peer, model, asked, seed=0, generations=GENERATIONS):
    """The objectives of the feasible part of a peer's last population. `asked` is a `question`."""
    run = minimize(model.to_pymoo(), peer(*asked), ("n_gen", generations), seed=seed)
    return run.pop.get("F")[run.pop.get("feas")]


def draw(folder: Path) -> None:
    for name, title in MODELS.items():
        result = rbb.solve(name)
        front = rbb.solve(name, [], designs=300, epsilon=0.02).values
        found = {label: evolve(peer, result.model, question(result)) for label, peer in PEERS.items()}
        found["rbb-sym"] = result.values
        solid = len(result.objectives) == 3
        axis_labels = dict(zip(("xlabel", "ylabel", "zlabel"), result.objectives, strict=False))
        figure = Figure((11, 4.2), layout="constrained")
        panels = figure.subplots(1, 3, subplot_kw={"projection": "3d" if solid else None})
        for ax, (label, values), colour in zip(panels, found.items(), COLOURS[2::-1], strict=True):
            ax.plot(*front.T, ".", color=FAINT, markersize=3, label="front")
            ax.plot(*values.T, "o", color=colour, markersize=4)
            ax.plot(*question(result)[0].T, "*", color="black", markersize=10, label="reference point")
            ax.set(title=f"{label} on {title}", **axis_labels)
            if solid:
                ax.set_box_aspect(None, zoom=0.8)
                ax.set_title(ax.get_title(), y=0.92)
                ax.locator_params(nbins=4)
        figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=100)
        write_atomically(folder / f"comparison_{name}.png", picture.getvalue())
