"""Reductions: each rewrites a tape so that its boxes bound better.

A reduction keeps the variables, and each row's value and domain, so a box means the same on both sides.
Only bounds come from a reduced tape: designs are proved feasible on the original.
"""

from collections.abc import Callable, Sequence

from rbb_sym.compiler.reductions.false_poles import close_false_poles
from rbb_sym.compiler.reductions.powers import cancel_powers
from rbb_sym.compiler.reductions.removable import close_holes
from rbb_sym.compiler.reductions.squares import complete_squares
from rbb_sym.compiler.reductions.ties import break_ties
from rbb_sym.tape.tape import Tape

REDUCTIONS: Sequence[Callable[[Tape], Tape]] = (
    break_ties,
    close_false_poles,
    cancel_powers,
    close_holes,
    complete_squares,
)
_MOST_VARIABLES = 1000  # with more, the others would take many seconds, which no limit can interrupt


def reduced(tape: Tape) -> Tape:
    for reduction in REDUCTIONS if len(tape.domains) <= _MOST_VARIABLES else (break_ties,):
        tape = reduction(tape)
    return tape
