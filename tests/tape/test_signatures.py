"""Every evaluator knows every operation, and agrees with its signature."""

import math

import numpy as np
import pytest

from rbb_sym.intervals.arithmetic import DEFINED
from rbb_sym.intervals.exact import points as exact
from rbb_sym.intervals.independent import rules
from rbb_sym.intervals.native.arithmetic import NativeArithmetic
from rbb_sym.intervals.operations import OPERATIONS
from rbb_sym.tape import floats
from rbb_sym.tape.signatures import MATRIX_OPERATIONS, SIGNATURES
from tests.soundness.strategies import EVERYTHING, applied
from tests.soundness.tapes import build


@pytest.mark.parametrize("evaluator", [OPERATIONS, rules.RULES, exact.RULES, floats.FUNCTIONS])
def test_an_evaluator_has_just_the_operations_that_have_signatures(evaluator):
    assert set(evaluator) - {"pi", "select", *MATRIX_OPERATIONS} == set(SIGNATURES)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature_tells_the_truth(name):
    signature = SIGNATURES[name]
    assert signature.arity == OPERATIONS[name].arity
    arithmetic = NativeArithmetic(build([EVERYTHING] * 2, [applied(name)]), 0.0)
    wide = np.full((1, 2), 1e300)
    assert signature.total == (arithmetic.enclose(-wide, wide)[1][0, 0] <= DEFINED)
    if signature.at_zero is not None:
        assert getattr(math, name)(0) == signature.at_zero
