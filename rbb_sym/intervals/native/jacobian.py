"""Each row's gradient from the nodes below that row alone, so that a sparse model's cost what they hold."""

from rbb_sym.arrays import Floats, Ints, Records
from rbb_sym.intervals.arithmetic import CONTINUOUS
from rbb_sym.intervals.interval import ONE, ZERO, plus, times
from rbb_sym.kernels.jit import compiled, kernel


@compiled
def _push(heap: Ints, size: int, k: int) -> None:
    while size > 0 and heap[(size - 1) // 2] < k:
        heap[size], size = heap[(size - 1) // 2], (size - 1) // 2
    heap[size] = k


@compiled
def _pop(heap: Ints, size: int) -> int:
    """The largest, which leaves `size` of them."""
    top, last, place = heap[0], heap[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and heap[child + 1] > heap[child]
        if heap[child] <= last:
            break
        heap[place], place = heap[child], child
    heap[place] = last
    return top


@kernel
def gather_slopes(
    nodes: Records, rows: Records, variables: int, heap: Ints, places: Ints, ends: Floats, steps: int
) -> int:
    """After `differentiate`, fill `places` and `ends` (2, room). Gives how many; -1 if room or steps run out.

    A node's adjoint is complete once all later nodes are done. `needed` marks those that wait in the heap.
    """
    count = 0
    for r in range(len(rows)):
        top = nodes[rows[r].node]
        heap[0], size = rows[r].node, 1 if top.decoration == CONTINUOUS else 0
        top.adjoint, top.adjoint_high = ONE
        while size > 0:
            size, steps = size - 1, steps - 1
            k = _pop(heap, size)
            node = nodes[k]
            own, node.needed = (node.adjoint, node.adjoint_high), False
            if steps < 0 or (k < variables and count == places.shape[1]):
                return -1
            if k < variables:
                places[0, count], places[1, count] = r, k
                ends[0, count], ends[1, count] = own
                count += 1
                continue
            for side in range(2):
                slope = (node.second_low, node.second_high) if side else (node.first_low, node.first_high)
                a = node.second if side else node.first
                argument = nodes[a]
                if (slope[0] != 0 or slope[1] != 0) and not argument.fixed:
                    if not argument.needed:
                        argument.needed, (argument.adjoint, argument.adjoint_high) = True, ZERO
                        _push(heap, size, a)
                        size += 1
                    share = own if slope[0] == 1 and slope[1] == 1 else times(slope, own)
                    argument.adjoint, argument.adjoint_high = plus(
                        (argument.adjoint, argument.adjoint_high), share
                    )
    return count
