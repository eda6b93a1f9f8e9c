"""Periods as people write them: 2015, 2015-16, 2015Q1 and 2015M01."""

import re
from typing import NamedTuple

from agjax.core.errors import InputError
from agjax.core.limits import within

PER_YEAR = {"H": 2, "Q": 4, "M": 12}


class Period(NamedTuple):
    """`frequency` is "Y", "F" (a split year), "H", "Q" or "M". Consecutive periods have consecutive ordinals."""

    frequency: str
    ordinal: int

    def __str__(self) -> str:
        if self.frequency == "Y":
            return str(self.ordinal)
        if self.frequency == "F":
            return f"{self.ordinal}-{(self.ordinal + 1) % 100:02d}"
        year, part = divmod(self.ordinal, PER_YEAR[self.frequency])
        return f"{year}{self.frequency}{part + 1:0{2 if self.frequency == 'M' else 1}d}"

    def shifted(self, by: int) -> "Period":
        return Period(self.frequency, self.ordinal + by)


def parse_period(value: object) -> Period:
    text = re.sub("[\u2010-\u2015\u2212]", "-", str(value)).strip().upper()
    if found := re.fullmatch(r"(?:1[,. \xa0\u202f']9|2[,. \xa0\u202f']0)\d\d", text):  # a year formatted as a number
        return Period("Y", int(text[0] + text[2:]))
    if found := re.fullmatch(r"(-?\d{1,6})(?:[.,]0+)?", text):
        return Period("Y", int(found[1]))
    if found := re.fullmatch(r"(?:FY)?\s*(\d{4})\s*[-/]\s*(\d\d|\d{4})", text):
        if int(found[2]) == (int(found[1]) + 1) % 10 ** len(found[2]):
            return Period("F", int(found[1]))
    elif found := re.fullmatch(r"(?P<year>\d{4})[-\s:/.]*(?P<kind>[HQM])\s*(?P<part>\d\d?)", text) or re.fullmatch(
        r"(?P<kind>[HQM])(?P<part>\d\d?)[-\s:/.]+(?P<year>\d{4})", text
    ):
        count, part = PER_YEAR[found["kind"]], int(found["part"])
        if 1 <= part <= count:
            return Period(found["kind"], int(found["year"]) * count + part - 1)
    raise InputError(f'"{str(value)[:40]}" is not a period. Write 2015, 2015-16, 2015H1, 2015Q1 or 2015M01.')


def period_range(first: object, last: object) -> list[Period]:
    start, stop = parse_period(first), parse_period(last)
    if start.frequency != stop.frequency or stop < start:
        raise InputError(f"{start} to {stop} is not a run of periods. Write both alike, the earlier first.")
    within("periods", stop.ordinal - start.ordinal + 1, "Check the first and the last.")
    return [start.shifted(i) for i in range(stop.ordinal - start.ordinal + 1)]
