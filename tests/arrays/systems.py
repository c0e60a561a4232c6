"""Model files of any size: a store of energy, and a truss."""

import numpy as np


def store(hours):
    sun = np.maximum(0, np.sin((np.arange(hours) - 6) * np.pi / 12)).round(3)
    load = (20 + 5 * np.sin(np.arange(hours) / 3)).round(2)
    return f"""
        [tables]
        hours = {{ hour = {[*range(hours)]}, sun = {sun.tolist()}, load = {load.tolist()} }}
        [variables]
        panels = [0, 300]
        capacity = [0, 600]
        charge = {{ bounds = [-100, 100], size = "hours" }}
        grid = {{ bounds = [0, 80], size = "hours" }}
        [definitions]
        stored = "capacity / 2 + cumsum(charge)"
        [minimize]
        cost = "95 * panels + 60 * capacity + 2000 * mean(grid)"
        [constraints]
        supply = "panels * hours.sun + grid - charge >= hours.load"
        room = "0 <= stored <= capacity"
    """


def spans(bars):
    """Of a braced cantilever with five bars in each bay: a row is a bar, and a column a free displacement."""
    rows = []
    for bay in range(bars // 5):
        low, high, next_low, next_high = (bay, 0), (bay, 1), (bay + 1, 0), (bay + 1, 1)
        ends = (low, next_low), (high, next_high), (low, next_high), (high, next_low), (next_low, next_high)
        for start, end in ends:
            row = np.zeros((bars // 5 + 1, 2, 2), int)
            row[end] = np.subtract(end, start)
            row[start] = -row[end]
            rows.append(row[1:].ravel())
    return np.array(rows)


def truss(bars):
    matrix = spans(bars)
    return f"""
        [variables]
        area = {{ bounds = [0.1, 35], size = {bars} }}
        [parameters]
        E = 10000
        squares = {[1, 1, 2, 2, 1] * (bars // 5)}
        spans = {matrix.tolist()}
        load = {[0] * (matrix.shape[1] - 1) + [-10]}
        [definitions]
        length = "sqrt(squares)"
        K = "transpose(spans) @ diag(E * area / length^3) @ spans"
        u = "solve(K, load)"
        [minimize]
        weight = "sum(area * length)"
        [constraints]
        strength = "-25 <= E * (spans @ u) / squares <= 25"
    """
