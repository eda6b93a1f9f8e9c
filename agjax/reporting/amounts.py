"""Numbers as a sentence would give them: three figures, with their unit."""

import math
import re

from agjax.reporting.cells import ROUNDING_NOISE

MINUS = "\N{MINUS SIGN}"
NO_VALUE = "none"

_FIGURES = 3
_SMALLEST_IN_FULL = 1e-5
_MONEY = re.compile(r"(?P<sign>[A-Z]{0,3}[$£€])(?P<scale>m|bn|b|k| [mb]illion)?")


def number(value: float, signed: bool = False) -> str:
    """To three significant figures, but with every whole number kept."""
    if math.isnan(value):
        return NO_VALUE
    size = abs(value)
    if size < ROUNDING_NOISE:
        return "0"
    if math.isinf(size):
        digits = "infinity"
    elif size < _SMALLEST_IN_FULL:
        digits = f"{size:.{_FIGURES - 1}e}"
    else:
        whole_digits = math.floor(math.log10(float(f"{size:.{_FIGURES}g}"))) + 1
        digits = f"{size:,.{max(_FIGURES - whole_digits, 0)}f}"
    return (MINUS if value < 0 else "+" * signed) + digits


def amount(value: float, unit: str, signed: bool = False) -> str:
    """Such as $14.2m, 3.50% or 120 kt."""
    text = number(value, signed)
    if not unit or not math.isfinite(value):
        return text
    if money := _MONEY.fullmatch(unit):
        digits = text.lstrip(f"+{MINUS}")
        return text.removesuffix(digits) + money["sign"] + digits + (money["scale"] or "")
    return text + unit if unit.startswith("%") else f"{text} {unit}"


def chance(share: float) -> str:
    """In whole per cent, and never rounded to none or to certainty."""
    if math.isnan(share):
        return NO_VALUE
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
