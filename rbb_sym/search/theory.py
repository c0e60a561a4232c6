"""The paper's bound on its number of iterations."""

import math
from collections.abc import Sequence

from rbb_sym.arrays import Floats


def iteration_bound(
    widths: Floats | Sequence[float],
    lipschitz: Floats | Sequence[float],
    delta: float | None,
    hausdorff: float | None,
) -> int | None:
    """After so many bisections of every box, both rules hold. None without a rule or a finite constant.

    On the unit cube this is `n * max(ceil(log2(sqrt(n) / delta)), ceil(log2(sqrt(n) |L| / hausdorff) - 1))`.
    """
    diagonals = [] if delta is None else [delta]
    if hausdorff is not None:
        slope = math.hypot(*lipschitz)
        diagonals.append(2 * hausdorff / slope if slope > 0 else math.inf)
    if not diagonals or min(diagonals) == 0:
        return None
    # The diagonal is short enough once no side is longer than this.
    side = min(diagonals) / math.sqrt(len(widths))
    return sum(math.ceil(math.log2(width) - math.log2(side)) for width in widths if width > side)
