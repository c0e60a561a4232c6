"""Units from their text, and pint's quantities. pint is loaded on first use."""

import math
import re
import sys
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from rbb_sym.faults import Fault, quoted, suggest
from rbb_sym.model.numbers import decimal, exact
from rbb_sym.model.units.unit import PLAIN, Dimension, Unit, combined, convert, spelt

MAX_LETTERS = 100
MAX_POWER = 24  # no quantity has more, and exact powers of a factor grow long
BASES = {"[length]": "m", "[mass]": "kg", "[time]": "s", "[current]": "A", "[temperature]": "K"}
BASES |= {"[substance]": "mol", "[luminosity]": "cd"}
# Those of ISO 4217. Any three capitals would let "MPA" pass for money.
CURRENCIES = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF
CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD
HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD
MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN
PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD
TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XOF XPF YER ZAR ZMW
"""
SIGNS = str.maketrans({"€": "EUR", "£": "GBP", "$": "USD", "−": "-", "⋅": "*", "×": "*", "℃": "°C"})
COMMON = "m mm cm in ft kg g lb s min h N kN Pa kPa MPa GPa bar psi J kJ kWh W kW K degC deg rpm L EUR USD"
# pint evaluates arithmetic, so a number may stand only as a short power, or as the 1 of 1/s.
POWER = re.compile(r"(?:\^|\*\*) *(?:-?\d{1,2}(?:\.\d+)?|\(-?\d{1,2}(?:[./]\d+)?\))(?! *[\^*]\*| *\^|[\d.])")
QUANTITY = re.compile(r"([^\[\]]++)\[([^\[\]]*+)\] *")
WORDS = re.compile(r"(?:1 */)?(?:[^\W\d]\w*+|[°%‰⁻·/() ]|\*(?!\*))+")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(non_int_type=Fraction)
    for code in CURRENCIES.split():
        registry.define(f"{code} = [{code}]")
    return registry


def read_unit(given: Any) -> Unit:
    """From text, or from a unit of pint's."""
    if type(given).__module__.startswith("pint") and not is_quantity(given):
        given = 1 * given
    if is_quantity(given) and given.magnitude == 1:
        return unit_of(given)
    if not isinstance(given, str):
        raise Fault(f"{quoted(given)} is not a unit", 'Give it as text, such as "mm" or "kg/m^3".')
    return _parse(given.strip())


def declared_unit(given: Any) -> Unit | None:
    """None for a name that has none."""
    unit = PLAIN if given is None else read_unit(given)
    return unit if unit.text else None


@lru_cache(maxsize=1024)
def _parse(text: str) -> Unit:
    if text in ("", "-", "–", "1"):
        return PLAIN
    unreadable = Fault(f"the unit {quoted(text)} cannot be read", "Write it as in mm, kN*m or W/(m^2*K).")
    if len(text) > MAX_LETTERS:
        raise unreadable
    plain = re.sub(r"\b([mkM]?N)(m?m)\b", r"(\1*\2)", text.translate(SIGNS))  # pint's Nm is a count of yarn
    plain = re.sub(r"\b([a-zA-Zµμ]+)(-?[1-9])\b", _with_power, plain)
    if not WORDS.fullmatch(POWER.sub(" ", plain)):
        raise unreadable
    try:
        powers = dict(_registry().parse_units_as_container(plain))
    except Exception as error:  # pint raises whatever its tokenizer and its arithmetic do
        if not (names := getattr(error, "unit_names", None)):
            raise unreadable from None
        advice = suggest(
            names[0], COMMON.split(), "Use one of pint's, such as mm or MPa, or a currency's code."
        )
        raise Fault(f"unknown unit {quoted(names[0])}", advice) from None
    if any(abs(power) > MAX_POWER for power in powers.values()):
        raise unreadable
    return _product(text, powers)


def _with_power(match: re.Match[str]) -> str:
    """mm2 and s-1, unless the whole is a name, as g0 is."""
    return match[0] if "-" not in match[0] and match[0] in _registry() else f"{match[1]}^{match[2]}"


def _product(text: str, powers: dict[str, Any]) -> Unit:
    registry, factor, offset = _registry(), Fraction(1), Fraction(0)
    dimensions: list[tuple[Dimension, Fraction]] = []
    for name, given in powers.items():
        power = Fraction(given).limit_denominator(1000)
        own = {
            BASES.get(key, key.strip("[]")): Fraction(n)
            for key, n in registry.get_dimensionality(name).items()
        }
        dimensions.append((tuple(own.items()), power))
        factor *= Fraction(Fraction(registry.get_base_units(name, check_nonmult=False)[0]) ** power)
        converter = registry._units[name].converter
        if converter.is_logarithmic:
            raise Fault(f"{quoted(text)} is logarithmic", "Give the level no unit, and write out its log10.")
        offset = Fraction(getattr(converter, "offset", 0))  # in a product, pint has made it a difference
    # pint's pi is a long decimal. The power of it that leaves the shortest ratio is the one in the factor.
    pi = Fraction(registry.get_root_units("pi")[0])
    turns = min(range(-4, 5), key=lambda n: math.prod((factor / pi**n).as_integer_ratio()))
    return Unit(text, combined(dimensions), exact(factor / pi**turns), turns, offset)


def is_quantity(value: Any) -> bool:
    return "pint" in sys.modules and isinstance(value, sys.modules["pint"].Quantity)


def unit_of(quantity: Any) -> Unit:
    """By name, since the user's registry has floats for factors."""
    items = [(name, Fraction(power).limit_denominator(1000)) for name, power in quantity.unit_items()]
    try:
        symbols = [(_registry().get_symbol(name), power) for name, power in items]
    except AttributeError as error:  # pint's error for a name that it does not know
        raise Fault(f"the unit is not one of pint's own: {error}", "Convert the quantity to one.") from None
    return _product(spelt(symbols), {_registry().get_name(name): power for name, power in items})


def number_in(unit: Unit | None, value: Any, difference: bool = False) -> Fraction:
    """A number that is given for a name, in that name's unit. It may be a quantity, or "2 [kN]"."""
    if is_quantity(value):
        return exact(convert(decimal(value.magnitude), unit_of(value), unit or PLAIN, difference))
    if isinstance(value, str) and (match := QUANTITY.fullmatch(value)):
        return exact(convert(exact(match[1]), read_unit(match[2]), unit or PLAIN, difference))
    return exact(value)
