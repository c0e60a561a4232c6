"""A formula as the greatest of smoother ones: `2 |a| - c` is that of `2 a - c` and `-2 a - c`."""

from rbb_sym.tape.builder import Builder

# A row's value in the part of a range where it does not apply. It lies below any slack of interest, so it is
# the greatest only if there is no other part; and it does not count in what a row varies by.
EXEMPT = -(2**100)
_DEEPEST = 6  # operations between the formula and its kinks


def branches(builder: Builder, node: int, depth: int = _DEEPEST) -> list[int]:
    """The node is defined just where they all are, and its value is the greatest of theirs."""
    operation, arguments, _ = builder.nodes[node]
    if not depth:
        return [node]
    if operation == "abs":
        return [arguments[0], builder.apply("neg", arguments[0])]
    if operation == "max":
        return [branch for argument in arguments for branch in branches(builder, argument, depth - 1)]
    for place in _rising_in(builder, operation, arguments):
        if len(found := branches(builder, arguments[place], depth - 1)) > 1:
            return [
                builder.apply(operation, *arguments[:place], each, *arguments[place + 1 :]) for each in found
            ]
    return [node]


def _rising_in(builder: Builder, operation: str, arguments: tuple[int, ...]) -> list[int]:
    """The places of the arguments with which it rises, and whose values never make it undefined."""
    if operation in ("add", "sub"):
        return [0, 1] if operation == "add" else [0]
    if operation in ("mul", "div"):
        return [
            place for place in range(1 + (operation == "mul")) if arguments[1 - place] in builder.positive
        ]
    return []
