"""Resolves formulas with complex parts to real ones, and refuses a complex value where it has no meaning."""

from collections.abc import Sequence
from dataclasses import replace

from rbb_sym.faults import Fault, at, quoted
from rbb_sym.model.arrays.shapes import whole_names
from rbb_sym.model.complex.factored import ComplexArithmetic, FactoredComplex, Parts, holes_of
from rbb_sym.model.complex.reals import MAX_EXPONENT, Reals
from rbb_sym.model.formula import COMPLEX, RELATIONS, SENSES, Fold, Formula, walk
from rbb_sym.model.logic import Logic
from rbb_sym.model.matrices import MAX_ORDER
from rbb_sym.model.statement import Statement
from rbb_sym.model.syntax.printing import excerpt, quoting

TAKE_A_PART = "Take its abs, arg, real or imag."
# What to write for a function of a complex z.
WAYS_OUT = {
    "sqrt": "For a modulus write abs(z), and for the principal root sqrt(abs(z)) * exp(0.5j * arg(z))."
    " If SymPy made this of an Abs, write sp.Abs(z, evaluate=False).",
    "log": "For a gain write log(abs(z)), and for the principal value add 1j * arg(z).",
    "log10": "For a gain in dB write 20 * log10(abs(z)).",
    "sin": "Write (exp(1j * z) - exp(-1j * z)) / 2j.",
    "cos": "Write (exp(1j * z) + exp(-1j * z)) / 2.",
    "tan": "Write 1j * (1 - exp(2j * z)) / (1 + exp(2j * z)).",
    "sinh": "Write (exp(z) - exp(-z)) / 2.",
    "cosh": "Write (exp(z) + exp(-z)) / 2.",
    "tanh": "Write (exp(2 * z) - 1) / (exp(2 * z) + 1).",
    "eigmin": "For a Hermitian A + 1j * B, give it the real matrix with the blocks [[A, -B], [B, A]].",
    "==": "Write one equality for real(...) and one for imag(...).",
}


def resolved(statement: Statement) -> Statement:
    """The same with no complex part, for the lowering. A definition whose value is complex is left out."""
    if not any(part.operation in COMPLEX for part in walk(statement.roots)):
        return statement
    resolution, logic = Resolution(statement), Logic(statement)
    rounded = statement.doubtful().union(map(abs, statement.doubtful()))  # a number's minus is taken off it
    real = replace(statement, definitions={}, objectives={}, constraints={}, rounded=rounded)
    left_out: list[str] = []
    for name, formula in statement.definitions.items():
        with at("definitions", name):
            left_out += [name] * (not resolution.value(formula).is_real)
    wholes = set(whole_names(left_out, statement.shapes))  # an array is complex if any element is
    for name, formula in statement.definitions.items():
        if wholes.isdisjoint(whole_names([name], statement.shapes)):
            real.definitions[name] = resolution.real(formula)
    for (name, formula), sign in zip(statement.objectives.items(), statement.signs, strict=True):
        with at(SENSES[sign], name):
            real.objectives[name] = resolution.real(formula)
    for name, relation in statement.constraints.items():
        with at("constraints", name):
            real.constraints[name] = resolution.real(logic.as_meant(relation))
    return real


class Resolution:
    """A value is real if its imaginary part vanishes by its form, as in `(1j * w)^2` and `z * conj(z)`."""

    def __init__(self, statement: Statement) -> None:
        self._reals = Reals(statement.variables)
        self._arithmetic = ComplexArithmetic(self._reals)
        self._moduli: dict[Formula, FactoredComplex] = {}  # what each is the modulus of
        self._solutions: dict[Formula, list[FactoredComplex]] = {}
        self.value = Fold(quoting(self._combine), statement.parts_of)

    def real(self, formula: Formula) -> Formula:
        """The same, with no complex part and no name of a definition."""
        if not (value := self.value(formula)).is_real:
            advice = f"{TAKE_A_PART} If it should be real, look for a root or log of a negative number."
            raise Fault("this is complex, where a real number is needed", advice, excerpt(formula))
        return self._guarded(value)

    def _guarded(self, z: FactoredComplex) -> Formula:
        return self._reals.guarded(z.scale, z.holes)

    def _combine(self, formula: Formula, values: list[FactoredComplex]) -> FactoredComplex:
        c, operation = self._arithmetic, formula.operation
        if operation == "name" and values:
            return values[0]
        if operation == "number":
            return c.of(self._reals.number(formula.value))
        if operation not in (*COMPLEX, "sum", "product", "neg") and all(z.is_real for z in values):
            if operation == "pow" and values[0].scale in self._moduli and (n := self._whole(values[1])):
                return c.of(c.modulus(self._moduli[values[0].scale], n), holes=holes_of(values))
            return c.of(self._reals.apply(operation, *map(self._guarded, values), value=formula.value))
        first = values[0]
        match operation:
            case "imaginary":
                return c.product([c.of(self._reals.zero, self._reals.one), first])
            case "sum":
                return c.sum(values)
            case "product":
                return c.product(values)
            case "quantity" if not formula.arguments[1].value.offset:
                return c.product(values)
            case "neg":
                return c.negated(first)
            case "conj":
                return c.conjugate(first)
            case "reciprocal":
                return c.power(first, -1)
            case "pow":
                return self._power(formula, *values)
            case "exp":
                return c.exp(first)
            case "real" | "imag":
                return c.of(c.parts(first)[operation == "imag"], holes=first.holes)
            case "arg":
                return c.of(c.argument(first), holes=first.holes)
            case "abs":
                modulus = c.modulus(first)
                self._moduli |= {modulus: first} if first.factors else {}
                return c.of(modulus, holes=first.holes)
            case "hypot":  # the norm of a vector
                return c.of(self._reals.apply("hypot", *map(c.modulus, values)), holes=holes_of(values))
            case "matrix":
                return c.of(
                    self._reals.zero, self._reals.one
                )  # no value: it only tells that an entry is complex
            case "solve":
                self._solutions[formula] = self._solved(formula.arguments[0], values[1:])
                return c.of(self._reals.zero, self._reals.one)
            case "component":
                return self._solutions[formula.arguments[0]][int(formula.arguments[1].value)]
            case "if":
                return self._chosen(*values)
        raise _refusal(formula, values)

    def _power(self, formula: Formula, base: FactoredComplex, exponent: FactoredComplex) -> FactoredComplex:
        if (whole := self._whole(exponent)) is not None:
            return self._arithmetic.power(base, whole)
        one, other = map(excerpt, formula.arguments)
        if base.is_real:
            raise Fault(f"the power {quoted(other)} is complex", "For a^z with a > 0, write exp(z * log(a)).")
        raise Fault(
            f"{quoted(one)} is complex, so its power must be a whole number, of at most {MAX_EXPONENT:,}",
            "For the principal value of z^p, write abs(z)^p * exp(1j * p * arg(z)).",
        )

    def _chosen(self, condition: FactoredComplex, *branches: FactoredComplex) -> FactoredComplex:
        """A branch need only be defined where it is taken, so its guard goes inside."""
        r, test = self._reals, self._guarded(condition)
        sides = zip(*map(self._guarded_parts, branches), strict=True)
        real, imag = (r.zero if {*parts} == {r.zero} else r.apply("if", test, *parts) for parts in sides)
        return self._arithmetic.of(real, imag)

    def _solved(self, matrix: Formula, side: list[FactoredComplex]) -> list[FactoredComplex]:
        """(A + jB) (x + jy) = f + jg is the real system [[A, -B], [B, A]] [x, y] = [f, g].

        Its determinant is the square of the other's modulus, so the two are singular together.
        """
        r, n = self._reals, len(side)

        def components(matrix: Formula, side: Sequence[Formula]) -> list[Formula]:
            solution = r.apply("solve", matrix, *side)
            return [r.apply("component", solution, r.number(i)) for i in range(len(side))]

        f, g = zip(*map(self._guarded_parts, side), strict=True)
        if self.value(matrix).is_real:
            x, y = (components(self.value(matrix).scale, part) for part in (f, g))
            return list(map(self._arithmetic.of, x, y))
        if 2 * n > MAX_ORDER:
            cause = f"solve has a complex matrix of shape {(n, n)}, over the limit of {MAX_ORDER // 2} rows"
            raise Fault(cause, "Join parts in series or in parallel first.")
        entries = [self._guarded_parts(self.value(entry)) for entry in matrix.arguments]
        upper, lower = list[Formula](), list[Formula]()
        for start in range(0, n * n, n):
            a, b = zip(*entries[start : start + n], strict=True)
            upper += [*a, *map(r.negated, b)]
            lower += [*b, *a]
        both = components(r.apply("matrix", *upper, *lower), f + g)
        return list(map(self._arithmetic.of, both[:n], both[n:]))

    def _guarded_parts(self, z: FactoredComplex) -> Parts:
        """One or the other is undefined wherever the value is."""
        real, imag = self._arithmetic.parts(z)
        return self._reals.guarded(real, z.holes & ~self._reals.facts[imag].holes), imag

    def _whole(self, exponent: FactoredComplex) -> int | None:
        return self._reals.facts[self._guarded(exponent)].whole if exponent.is_real else None


def _refusal(formula: Formula, values: list[FactoredComplex]) -> Fault:
    operation = formula.operation
    part = next(part for part, z in zip(formula.arguments, values, strict=True) if not z.is_real)
    needs = "only real numbers compare" if operation in RELATIONS else f"{operation} takes a real number"
    needs = "a temperature is real" if operation == "quantity" else needs
    return Fault(f"{quoted(excerpt(part))} is complex, but {needs}", WAYS_OUT.get(operation, TAKE_A_PART))
