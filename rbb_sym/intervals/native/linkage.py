"""How the passes over a tape reach the rules of its matrices, which are a kernel of their own.

They call it through an address in the node, so a model with no matrix never compiles or loads it. A node
with the code MATRIX has that address in `condition`, that of its table in `start`, and that of its scratch in
`stop`. It has no `first` or `second`: its table starts with the number of its arguments, and then lists them.
"""

from typing import Any

from numba import float64, int64, types
from numba.extending import intrinsic

from rbb_sym.arrays import Ints, Record, Records
from rbb_sym.kernels.jit import inlined

# What a pass asks of a node. `intervals.matrices.rules` says what each does and gives.
FORWARD, FORWARD_AGAIN, BACKWARD, GRADIENT, POINT_GRADIENT, SUBSTITUTE = range(6)


def pointer_to(kind: Any) -> Any:
    """In kernels, the result turns an address into a pointer that can be indexed."""

    def typed(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(signature.return_type))

        return types.CPointer(kind)(int64), generate

    return intrinsic(typed)


_integers_at = pointer_to(int64)


@intrinsic
def _call(typing: Any, address: Any, nodes: Any, k: Any, request: Any) -> Any:
    parameters = nodes, int64, int64

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(float64, parameters).as_pointer())
        return convention.call_function(builder, function, float64, parameters, values[1:])[1]

    return float64(int64, *parameters), generate


@inlined
def matrix_rule(nodes: Records, k: int, request: int) -> float:
    return _call(nodes[k].condition, nodes, k, request)  # type: ignore[call-arg]


@inlined
def table_of(node: Record) -> Ints:
    return _integers_at(node.start)
