"""Reads SymPy's matrices and arrays in the notation of `arrays/notation.py`.

SymPy has only matrices, and NumPy's broadcasting would make a square of a column and a row. So here a column
and a row are both vectors, a matrix of one entry is a single value, and nothing is ever broadcast but that.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import sympy as sp
from sympy.matrices.expressions import (
    DiagonalOf,
    DotProduct,
    HadamardPower,
    HadamardProduct,
    MatrixSlice,
)
from sympy.matrices.expressions.applyfunc import ElementwiseApplyFunction
from sympy.matrices.expressions.matexpr import MatrixElement

from rbb_sym.faults import Fault
from rbb_sym.model.arrays.shapes import Shape, checked, listed
from rbb_sym.model.formula import Formula, apply, divide, number
from rbb_sym.model.from_sympy.quoting import describe
from rbb_sym.model.from_sympy.sealed import (
    MATRICES,
    Each,
    Eigmin,
    Sealed,
    SealedValue,
    SolvedSystem,
    Unknown,
    each,
    fixed_shape,
)

MAX_POWER = 64  # of a matrix, which is multiplied out
NONE = apply("none")
WHOLE_AXIS = apply("slice", NONE, NONE, NONE)
ELEMENTWISE = {sp.MatAdd: "sum", HadamardProduct: "product", HadamardPower: "pow"}
DIRECT = (*ELEMENTWISE, sp.Transpose, sp.Adjoint, sp.DiagMatrix, DiagonalOf, sp.Trace, DotProduct)
ARRAY_PARTS = (*MATRICES, sp.NDimArray, SealedValue, MatrixElement, sp.Trace, DotProduct)


def squeezed(shape: Shape) -> Shape:
    return tuple(length for length in shape if length != 1) if len(shape) <= 2 else shape


def stacked(items: Sequence[Formula], shape: Shape) -> Formula:
    """An array of these elements, the last index running fastest."""
    for length in reversed(shape):
        items = [apply("list", *items[start : start + length]) for start in range(0, len(items), length)]
    return items[0]


class MatrixReader:
    """A part of a fold, for the `ARRAY_PARTS`. `of_symbol` gives the formula of a `MatrixSymbol`."""

    def __init__(self, of_symbol: Callable[[Any], Formula]) -> None:
        self._of_symbol = of_symbol
        self.shapes: dict[Formula, Shape] = {}  # of all the formulas that are no single values
        # SymPy makes equal copies freely. Each is read once, and so each system is solved once.
        self._first, self._opened = cache(lambda part: part), cache(Sealed.opened)

    def shaped(self, formula: Formula, shape: Shape) -> Formula:
        self.shapes |= {formula: shape} if shape else {}
        return formula

    def shared_shape(self, part: Any, arguments: Sequence[Formula]) -> Shape:
        """Of an operation that goes element by element."""
        if len(shapes := list(dict.fromkeys(filter(None, map(self.shapes.get, arguments))))) > 1:
            advice = "Element by element, all the arrays must have one shape. None is broadcast."
            raise Fault(f"the shapes {listed(shapes)} do not match", advice, describe(part))
        return shapes[0] if shapes else ()

    def check_single(self, part: Any, values: Sequence[Formula]) -> None:
        if not self.shapes.keys().isdisjoint(values):
            advice = (
                "Use rbb.each only in a constraint or an output. HadamardProduct and applyfunc give matrices."
            )
            raise Fault("an array stands where a single value is needed", advice, describe(part))

    def children(self, part: Any) -> Sequence[Any]:
        return [self._first(child) if _is_immutable(child) else child for child in self._children(part)]

    def _children(self, part: Any) -> Sequence[Any]:
        if isinstance(part, (*MATRICES, sp.NDimArray)):
            checked(fixed_shape(part))
        match part:
            case sp.MatrixBase():
                return part.flat()
            case sp.NDimArray():
                return sp.flatten(part.tolist()) if part.shape else [part[()]]
            case sp.MatrixSymbol():
                return []
            case Unknown():
                return [self._solution(part.args[0]), *part.args[1:]]
            case Each() | Eigmin() | SolvedSystem():
                return self._opened(part.args[0])
            case sp.MatPow() if part.shape == (1, 1):
                return part.args
            case sp.MatMul() | sp.MatPow():
                return [factor for factor, _ in _factors(part)]
            case MatrixSlice():
                return [part.parent]
            case sp.BlockMatrix():
                return part.blocks.flat()
            case ElementwiseApplyFunction():
                return [part.function(each(part.expr))]
        is_direct = isinstance(part, (*DIRECT, MatrixElement))
        return part.args if is_direct else [part.as_explicit()]

    def _solution(self, system: Sealed) -> SolvedSystem:
        matrix, side = self._opened(system)
        columns = (*fixed_shape(side), 1, 1)[1]
        return SolvedSystem(system, matrix.shape[0], sp.Integer(columns))

    def combine(self, part: Any, arguments: list[Formula]) -> Formula:
        formula = self._formula(part, arguments)
        if isinstance(part, Each):
            return self.shaped(formula, (len(formula.value),)) if formula.operation == "column" else formula
        is_array = isinstance(part, (*MATRICES, sp.NDimArray))
        return self.shaped(formula, squeezed(fixed_shape(part)) if is_array else ())

    def _formula(self, part: Any, arguments: list[Formula]) -> Formula:
        if isinstance(part, sp.MatrixSymbol):
            return self._of_symbol(part)
        first = arguments[0]
        is_matrix = len(self.shapes.get(first, ())) == 2
        match part:
            case sp.MatrixBase() | sp.NDimArray():
                self.check_single(part, arguments)
                return stacked(arguments, squeezed(fixed_shape(part)))
            case MatrixElement() | Unknown():
                self.check_single(part, arguments[1:])
                parent = part.parent if isinstance(part, MatrixElement) else self._solution(part.args[0])
                return _indexed(first, fixed_shape(parent), arguments[1:])
            case SolvedSystem():
                return _solved(first, part.rows, arguments[1])
            case Eigmin():
                return apply("lowest", *(a if a in self.shapes else stacked([a], (1, 1)) for a in arguments))
            case sp.MatPow() if part.shape == (1, 1):
                self.check_single(part, arguments)
                return apply("pow", *arguments)
            case sp.MatMul() | sp.MatPow():
                return self._product(part, arguments)
            case sp.Transpose() | sp.Adjoint():
                turned = apply("transpose", first) if is_matrix else first
                return apply("conj", turned) if isinstance(part, sp.Adjoint) else turned
            case MatrixSlice():
                return _indexed(first, fixed_shape(part.parent), _subscripts(part))
            case sp.BlockMatrix():
                return _joined(part, arguments)
            case sp.DiagMatrix() | DiagonalOf():
                if isinstance(part, DiagonalOf) and part.rows == 1:
                    return _indexed(first, fixed_shape(part.arg), [number(0)] * 2)
                return apply("diag", first) if first in self.shapes else first
            case sp.Trace():
                return apply("total", apply("diag", first)) if is_matrix else first
            case DotProduct():
                return apply("total", apply("product", *arguments))
        if type(part) not in ELEMENTWISE:
            return first
        if len({fixed_shape(own) for own in part.args if isinstance(own, MATRICES)}) > 1:
            shapes = listed([fixed_shape(own) for own in part.args if isinstance(own, MATRICES)])
            raise Fault(f"the shapes {shapes} do not match", "Is a transpose missing?", describe(part))
        self.check_single(part, [a for a, own in zip(arguments, part.args, strict=True) if not own.is_Matrix])
        return apply(ELEMENTWISE[type(part)], *arguments)

    def _product(self, part: Any, arguments: list[Formula]) -> Formula:
        """From the right, so that an inverse meets what it multiplies, and a column stays one."""
        factors = list(zip(arguments, _factors(part), strict=True))
        scalars = [formula for formula, (own, _) in factors if not own.is_Matrix]
        self.check_single(part, scalars)
        chain = [(formula, fixed_shape(own), inverse) for formula, (own, inverse) in factors if own.is_Matrix]
        columns = chain[-1][1][1]
        if chain[-1][2]:
            ones = stacked([number(1)] * columns, squeezed((columns,)))
            chain.append((apply("diag", ones) if columns > 1 else ones, (columns, columns), False))
        product = chain.pop()[0]
        for formula, (rows, inner), inverse in reversed(chain):
            if inverse:
                product = _solved(formula, rows, product)
            elif inner > 1:
                product = apply("matmul", formula, product)
            else:
                column = apply("index", formula, WHOLE_AXIS, NONE) if min(rows, columns) > 1 else formula
                product = apply("product", column, product)
        return apply("product", *scalars, product) if scalars else product


def _is_immutable(part: Any) -> bool:
    return isinstance(part, sp.MatrixExpr | sp.ImmutableDenseNDimArray)


def _factors(part: Any) -> list[tuple[Any, bool]]:
    """Those of a product or a power, each with whether it is inverted."""
    factors = []
    for factor in part.args if isinstance(part, sp.MatMul) else [part]:
        is_power = isinstance(factor, sp.MatPow) and factor.shape != (1, 1)
        base, exponent = factor.args if is_power else (factor, sp.S.One)
        if not exponent.is_Integer or abs(exponent) > MAX_POWER:
            cause = f"a matrix's power must be a whole number, of at most {MAX_POWER}"
            raise Fault(cause, "For the power of each element, use applyfunc or rbb.each.", describe(factor))
        factors += [(base, bool(exponent < 0))] * int(abs(exponent)) or [(sp.Identity(base.rows), False)]
    return factors


def _solved(matrix: Formula, order: int, side: Formula) -> Formula:
    return apply("linsolve", matrix, side) if order > 1 else divide(side, matrix)


def _indexed(array: Formula, shape: Shape, subscripts: Sequence[Formula]) -> Formula:
    """There is a subscript for each of SymPy's two axes."""
    kept = [subscript for subscript, length in zip(subscripts, shape, strict=True) if length > 1]
    return apply("index", array, *kept) if kept else array


def _subscripts(part: Any) -> list[Formula]:
    subscripts = []
    for ends, length, whole in zip(
        (part.rowslice, part.colslice), part.shape, part.parent.shape, strict=True
    ):
        if not all(end.is_Integer for end in ends):
            raise Fault("a slice's ends must be whole numbers", "Put numbers in them.", describe(part))
        start, stop, step = map(int, ends)
        if (count := len(range(whole)[start:stop:step])) != length or step < 0:
            cause = f"SymPy takes this slice to have a length of {length}, and Python one of {count}"
            raise Fault(cause, "Slice sp.Matrix(...) of the matrix instead.", describe(part))
        given = [number(start), number(stop), number(step) if step > 1 else NONE]
        subscripts.append(
            given[0] if length == 1 else WHOLE_AXIS if length == whole else apply("slice", *given)
        )
    return subscripts


def _joined(part: Any, blocks: list[Formula]) -> Formula:
    def with_two_axes(block: Formula, own: Any) -> Formula:
        if own.shape == (1, 1):
            return stacked([block], (1, 1))
        axes = [WHOLE_AXIS if length > 1 else NONE for length in own.shape]
        return apply("index", block, *axes) if NONE in axes else block

    blocks, width = list(map(with_two_axes, blocks, part.blocks.flat())), part.blocks.cols
    rows = (blocks[start : start + width] for start in range(0, len(blocks), width))
    whole = apply("concatenate", *(apply("concatenate", *row, apply("axis", number(1))) for row in rows))
    axes = [WHOLE_AXIS if length > 1 else number(0) for length in part.shape]
    return whole if min(part.shape) > 1 else apply("index", whole, *axes)
