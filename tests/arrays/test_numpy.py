"""Random array formulas have NumPy's shapes and values, and are undefined just where it gives NaN."""

import ast
import random

import numpy as np
import pytest

from rbb_sym import InputError, Model
from rbb_sym.model.syntax import printing
from tests.arrays.values import outputs

SHAPES = {"s": (), "u": (3,), "v": (2,), "A": (3, 3), "B": (2, 3), "T": (2, 1, 3)}
PARAMETERS = {"p": [0, 2, 0], "Z": [[0, 1.5, 0], [0, 0, 0], [-2, 0, 0]], "order": [2, 0, 0]}
HEAD = "\n".join(
    [
        "[variables]",
        *(
            f"{name} = {{ bounds = [-2, 2]{f', size = {[*shape]}' * bool(shape)} }}"
            for name, shape in SHAPES.items()
        ),
        "[parameters]",
        *(f"{name} = {value}" for name, value in PARAMETERS.items()),
        "[tables]\nt = { a = [1, 0, 3] }\n[minimize]\nf = 's'\n[definitions]\n",
    ]
)
SUBSCRIPTS = ["0", "-1", "2", "1:", ":-1", "::-1", "0::2", ":", "None", "[1, 0]", "order", "-2:5"]
UNARY = ["(-{})", "sin({})", "abs({})", "sqrt({})", "({})**2", "transpose({})", "diag({})", "diag({}, -1)"]
BINARY = ["({} + {})", "({} - {})", "({} * {})", "({} @ {})", "({} @ {})", "(2 * {} @ {} / 4)", "[{}, {}]"]
BINARY += ["max({}, {})", "({} / (2 + cos({})))", "if({} <= 0.1, {}, s)", "concatenate([{}, {}])"]
ALONG = ["sum({}", "prod({}", "mean({}", "norm({}", "min({}", "max({}", "cumsum({}", "diff({}", "roll({}, -4"]


def random_formula(rng, depth):
    if not depth:
        return rng.choice([*SHAPES, "p", "Z", "t.a", "[0, 1, 0]", "1.5"])
    first, second = (random_formula(rng, rng.randrange(depth)) for _ in range(2))
    match rng.randrange(6):
        case 0:
            return rng.choice(UNARY).format(first)
        case 1:
            return f"({first})[{', '.join(rng.choices(SUBSCRIPTS, k=rng.randint(1, 2)))}]"
        case 2:
            return rng.choice(ALONG).format(first) + rng.choice([")", ", axis=0)", ", axis=1)", ", axis=-1)"])
    return rng.choice(BINARY).format(first, second)


def by_numpy(text, values):
    """With every typed list and number as an array, and no array empty."""

    def checked(value):
        if not np.size(value):
            raise ValueError
        return np.asarray(value)

    class Arrays(ast.NodeTransformer):
        def visit(self, node):
            if isinstance(node, ast.Call) and node.func.id == "concatenate":
                node.args[0].elts = [*map(self.visit, node.args[0].elts)]
                return node
            if isinstance(node, ast.Subscript):
                node.value = self.visit(node.value)
            elif isinstance(node, ast.Call):
                node.args[:1] = [self.visit(node.args[0])]
                node.args[1:] = [a if isinstance(a, ast.UnaryOp) else self.visit(a) for a in node.args[1:]]
            else:
                self.generic_visit(node)
            is_value = isinstance(node, ast.expr)
            return ast.Call(ast.Name("checked", ast.Load()), [node], []) if is_value else node

    def along(function):
        def call(a, *rest, axis=None):
            if axis is not None and not a.ndim:
                raise ValueError
            return function(a, *rest, **{"axis": axis} if axis is not None else {})

        return call

    names = {name: getattr(np, name) for name in ["sin", "cos", "abs", "sqrt", "transpose", "diag"]}
    names |= {
        name: along(getattr(np, name)) for name in ["sum", "prod", "mean", "min", "cumsum", "diff", "roll"]
    }
    names["max"] = along(lambda a, *other, **axis: np.maximum(a, *other) if other else np.max(a, **axis))
    names["norm"] = along(lambda a, **axis: np.sqrt(np.sum(a * a, **axis)))
    names["concatenate"] = lambda items: np.concatenate([*map(np.atleast_1d, items)])
    names["where"] = lambda holds, a, b: np.where(holds == 1, a, np.where(holds == 0, b, np.nan))
    names |= {"checked": checked, "column": np.array([1.0, 0, 3])} | values
    tree = Arrays().visit(ast.parse(text.replace("t.a", "column").replace("if(", "where("), mode="eval"))
    for node in ast.walk(tree):  # a condition on NaN is undefined
        if isinstance(node, ast.Call) and node.args and isinstance(test := node.args[0], ast.Compare):
            node.args[0] = ast.BinOp(test, ast.Add(), ast.BinOp(ast.Constant(0), ast.Mult(), test.left))
    with np.errstate(all="ignore"):
        return eval(compile(ast.fix_missing_locations(tree), "", "eval"), names)


@pytest.mark.parametrize("seed", range(3))
def test_random_formulas_agree_with_numpy(load, seed):
    rng = random.Random(seed)
    values = {
        name: np.random.default_rng([seed, *shape]).uniform(-1, 2, shape) for name, shape in SHAPES.items()
    }
    point = np.concatenate([np.ravel(value) for value in values.values()])
    values |= {name: np.array(value) for name, value in PARAMETERS.items()}
    expected, refused = {}, []
    while len(expected) < 150:
        try:
            expected[text] = by_numpy(text := random_formula(rng, 4), values)
        except (ValueError, IndexError, TypeError):
            refused.append(text)

    def model_of(texts):
        return load(HEAD + "\n".join(f'd{k} = "{text}"' for k, text in enumerate(texts)))

    model = model_of(expected)
    printed = [printing.text(entry.formula) for entry in model._statement.written.definitions.values()]
    assert model._repr_latex_()
    for each in (model, Model.from_dict(model.to_dict()), model_of(printed)):
        found = outputs(each, point)
        for k, (text, value) in enumerate(expected.items()):
            np.testing.assert_allclose(
                found[f"d{k}"], value.astype(float), 1e-9, 1e-12, err_msg=text, strict=True
            )
    assert sum(np.isnan(value).any() for value in expected.values()) >= 3
    for text in refused[:40]:
        with pytest.raises(InputError, match=r"shape|single value"):
            model_of([text])
