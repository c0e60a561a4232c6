"""A fault quotes the part of the formula, gives the shapes, and names its line."""

import pytest

import rbb_sym as rbb

HEAD = """[tables]
t = { a = [1, "-", 3] }
[variables]
x = [0, 1]
v = { bounds = [0, 1], size = 3 }
A = { bounds = [0, 1], size = [2, 3] }
L = { bounds = [0, 1], size = 2, unit = "m" }
[parameters]
K = [[2, -1], [1, 2]]
long = { value = 1, size = 1000 }
half = 0.5
"""


@pytest.mark.parametrize(
    ("formula", "cause", "quote"),
    [
        ("1 + sum(v * v[1:])", "the shapes (3,) and (2,) do not match", "v * v[1:]"),
        ("sum(v @ A)", "the shapes (3,) and (2, 3) do not match in @", "v @ A"),
        ("x @ v", "a single value and an array of shape (3,)", "x @ v"),
        ("2 * v[3]", "the index 3 is out of range for an array of shape (3,)", "v[3]"),
        ("A[0, -4]", "the index -4 is out of range for an array of shape (2, 3)", "A[0, -4]"),
        ("v[1e30]", "is not a fixed whole number", "v[1e30]"),
        ("v[0, 0]", "2 indices are given for an array of shape (3,)", "v[0, 0]"),
        ("v[half]", '"half" is not a fixed whole number', "v[half]"),
        ("v[x]", 'the variable "x" stands where a fixed whole number is needed', "v[x]"),
        ("sum(v[2:1])", "this has no elements", "v[2:1]"),
        ("sum(v[::0])", "a step of 0", "v[::0]"),
        ("x[0]", '"x" is a single value', "x[0]"),
        ("sum(v, axis=1)", "an array of shape (3,) has no axis 1", "sum(v, axis=1)"),
        ("sum([v, x])", "the shapes (3,) and ()", "[v, x]"),
        ("sum(solve(A, v))", "a square matrix, not an array of shape (2, 3)", "solve(A, v)"),
        ("sum(solve(K, v))", "the shapes (2, 2) and (3,) do not match in solve", "solve(K, v)"),
        ("eigmin(K, diag(v))", "the shapes (2, 2) and (3, 3) do not match", "eigmin(K, diag(v))"),
        ("x + eigmin(K)", "symmetric matrix, but in this one, of shape (2, 2)", "eigmin(K)"),
        ("sum(K^-1 @ v[1:])", "could be the inverse matrix", "K^(-1) @ v[1:]"),
        ("2 * v", "an objective is one number, but this is an array of shape (3,)", "2 * v"),
        ("sum(t.a)", 'the column "a" has no value in row 2', "t.a[1]"),
        ("sum(long[:, None] * long)", "shape (1000, 1000) is over the limit", "long[:, None] * long"),
        ("sum(diag(long))", "shape (1000, 1000) is over the limit", "diag(long)"),
        ("sum(long[:, None] @ [long])", "shape (1000, 1000) is over the limit", "long[:, None] @ [long]"),
    ],
)
def test_a_wrong_shape_is_quoted(load, formula, cause, quote):
    with pytest.raises(rbb.InputError) as caught:
        load(f'{HEAD}[minimize]\nf = "{formula}"')
    first, quoted, advice = str(caught.value).splitlines()
    assert "line 13, minimize.f: " in first and cause in first
    assert quoted.strip() == quote and advice


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("sum([x -1])", "[a, -b] for two"),
        ("sum([x x])", "with commas"),
        ("sum([x; x])", "a list of rows"),
        ("sum(A, 1)", "sum(A, axis=0)"),
        ("sum(x, x)", "sum([a, b, c])"),
        ("norm(v, 1)", "sum(abs(v))"),
        ("max(A, A, axis=0)", "max(A, axis=0)"),
        ("sum(A.T)", "transpose(A)"),
        ("sum(A' @ A')", "transpose(A)"),
        ("sum(v .* v)", "with no point"),
        ("v(1)", "v[0]"),
        ("v[end]", "v[-1]"),
        ("v[i]", "no loops"),
        ("x [mm]", "multiply by 1 [mm]"),
        ("inv(K)", "solve(K, f)"),
        ("sum(v > 0)", "if(x < 1, a, b)"),
        ("v[0", 'Add a "]"'),
        ("sum(v]", 'Add a ")"'),
        ("v[0:1:1:1]", "A slice stands in an index"),
        ("concatenate(v, v)", "concatenate([u, v])"),
    ],
)
def test_another_language_gets_this_one_s_spelling(load, formula, advice):
    with pytest.raises(rbb.InputError) as caught:
        load(f'{HEAD}[minimize]\nf = "{formula}"')
    assert advice in caught.value.advice


def test_a_fault_in_an_element_names_the_line_of_its_array(load):
    with pytest.raises(rbb.InputError, match=r"line 14, constraints.c\[0\] \(upper\): the dimensions clash"):
        load(f'{HEAD}[constraints]\nfirst = "x <= 1"\nc = "0 <= L <= 2"')


@pytest.mark.parametrize(
    ("table", "entry", "cause"),
    [
        ("variables", "{ bounds = [0, 1], size = 0 }", "not whole and positive"),
        ("variables", "{ bounds = [0, 1], size = 2.5 }", "not whole and positive"),
        ("variables", "{ bounds = [0, 1], size = true }", "not whole and positive"),
        ("variables", '{ bounds = [0, 1], size = "hours" }', 'unknown table "hours"'),
        ("variables", "{ bounds = [0, 1], size = 1000000000000 }", "over the limit of 200,000"),
        ("variables", "{ bounds = [0, 1], size = 199999 }", "over the limit of [0-9,]+ variables"),
        ("parameters", "{ value = 1, size = 200000 }", "200,000 elements in all"),
        (
            "variables",
            "{ bounds = [0, [1, 2]], size = 3 }",
            r"shape \(2,\) is given for an array of shape \(3,\)",
        ),
        ("variables", "[[0, 1], [0, 2], [0, 3]]", "a lower and an upper list, not 3"),
        ("parameters", "[[1, 2], [3]]", "differ in length"),
        ("parameters", "[]", "empty"),
        ("parameters", "[0,5, 1,5]", "decimal comma"),
        ("parameters", '[1, "2 [kN]"]', "only some of these values have a unit"),
        ("parameters", '"sum(3)"', "an array stands where a number is needed"),
        ("definitions", '"[x, y[0]]"', "cycle"),
    ],
)
def test_a_wrong_declaration_is_refused(load, table, entry, cause):
    start = "[variables]\nx = [0, 1]\n" + f"[{table}]\n" * (table != "variables")
    with pytest.raises(rbb.InputError, match=cause):
        load(f'{start}y = {entry}\n[minimize]\nf = "x"')


def test_many_large_results_are_refused_though_each_is_within_the_limit(load):
    terms = " + ".join(["long[:400, None]", *["long[:400]"] * 10])
    with pytest.raises(rbb.InputError, match="1,000,000 elements in all"):
        load(f'{HEAD}[minimize]\nf = "sum({terms})"')


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data["arrays"]["shapes"][0].update(shape=[4]),
        lambda data: data["objectives"][0].update(node=data["arrays"]["objectives"][0]["node"]),
        lambda data: data.pop("arrays"),
    ],
)
def test_a_damaged_saved_model_is_refused(load, damage):
    damage(data := load(f'{HEAD}[minimize]\nf = "sum(v)"').to_dict())
    with pytest.raises(rbb.InputError, match="damaged"):
        rbb.Model.from_dict(data)


def test_a_matrix_must_be_symmetric_all_along_a_range(load):
    model = f'{HEAD}[ranges]\nw = [0, 1]\n[maximize]\nf = "eigmin([[x, w], [%s, 1]])"'
    assert load(model % "w * (1 + x) - w * x").ranges
    with pytest.raises(rbb.InputError, match="symmetric"):
        load(model % "0")


def test_a_bare_column_and_numpys_word_for_size_are_put_right(load):
    with pytest.raises(rbb.InputError, match=r"write t\.a\."):
        load(f'{HEAD}[minimize]\nf = "sum(a * v)"')
    with pytest.raises(rbb.InputError, match='Did you mean "size"'):
        load('[variables]\nv = { bounds = [0, 1], shape = 3 }\n[minimize]\nf = "sum(v)"')


@pytest.mark.parametrize("limit", ["max(s) - min(s) <= 2", "mean(s) <= 2", "max(s) >= 2"])
def test_a_state_that_follows_a_range_is_not_reduced_over_it(load, limit):
    model = """
        [variables]
        x = [0, 5]
        s = { bounds = [0, 50], state = true }
        [ranges]
        t = [1, 3]
        [constraints]
        balance = "s == x * t"
        limit = "%s"
    """
    assert load(model % "max(s) <= 2").range_uses.constraints["limit"] == ("t",)
    with pytest.raises(rbb.InputError, match="cannot be taken over a range"):
        load(model % limit)
