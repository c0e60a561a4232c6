"""Recombining blocks of discrete variables, against enumeration."""

import itertools

import numpy as np
import sympy as sp

import rbb_sym as rbb
from rbb_sym.heuristics.robust.blocks import Recombination


def test_two_blocks_change_together_where_neither_can_alone():
    a, b, c, d, e, f = names = sp.symbols("a:f")
    first, second = a * b / c, d * e / f
    constraints = [first - second <= 0.01, second - first <= 0.01, first <= 11.3]
    model = rbb.Model(dict.fromkeys(names, rbb.Integer(5, 13)), [-first - second], constraints)
    recombine = Recombination(model.tape, [0.0] * 3)
    (best,) = recombine(np.array([11.0, 7, 7, 11, 7, 7]), -22.0, 1, lambda: False)
    most = max(p * q / r for p, q, r in itertools.product(range(5, 14), repeat=3) if p * q / r <= 11.3)
    assert recombine.blocks == [[0, 1, 2], [3, 4, 5]]
    assert best[0] * best[1] / best[2] == best[3] * best[4] / best[5] == most > 11
