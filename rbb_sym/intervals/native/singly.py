"""The natural interval extension a box at a time, for a tape with matrices."""

from rbb_sym.arrays import Floats, Ints, Records
from rbb_sym.intervals.native.passes import forward, load
from rbb_sym.kernels.jit import kernel


@kernel
def enclose_singly(
    nodes: Records,
    rows: Records,
    typed: Floats,
    boxes: tuple[Floats, Floats],
    ends: Floats,
    decorations: Ints,
) -> None:
    """Fill `ends` (2, r, k) and `decorations` (r, k)."""
    lower, upper = boxes
    for b in range(len(lower)):
        load(nodes, typed, lower[b], upper[b])
        forward(nodes, False)
        for r in range(len(rows)):
            node = nodes[rows[r].node]
            ends[0, r, b], ends[1, r, b], decorations[r, b] = node.low, node.high, node.decoration
