"""Who gains in one scenario, as bars that a page draws for itself, and in a few sentences."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agjax.core.gains import Gains
from agjax.reporting import amounts
from agjax.reporting.pages.parts import in_a_list, sentence
from agjax.reporting.subject import NEGLIGIBLE, Effect, Subject

_MOST_BARS = 12
_TOO_SMALL = 0.005  # as a share of the longest bar
_MOST_NAMED = 2  # changes in one sentence
_MOST_LEVELS = 3


class Bar(NamedTuple):
    label: str
    figure: str
    length: float
    is_total: bool = False


class Bars(NamedTuple):
    bars: list[Bar]
    left_out: list[str]
    unit: str
    low: float  # the ends of the scale
    high: float

    def place(self, value: float) -> float:
        """In per cent of the room for bars."""
        return round(100 * (value - self.low) / ((self.high - self.low) or 1.0), 2)


def bars_of(bars: Sequence[Bar], unit: str) -> Bars:
    """Those that are too short to matter, or too many, are listed and not drawn."""
    sizes = sorted((abs(bar.length) for bar in bars), reverse=True)
    least = max(_TOO_SMALL * max(sizes, default=0.0), *sizes[_MOST_BARS - 1 : _MOST_BARS], NEGLIGIBLE)
    drawn = [bar for bar in bars if abs(bar.length) >= least or bar.is_total]
    left_out = [f"{bar.label} ({bar.figure})" for bar in bars if bar not in drawn and abs(bar.length) > NEGLIGIBLE]
    if len(left_out) > _MOST_BARS:
        left_out[_MOST_BARS:] = [f"and {len(left_out) - _MOST_BARS} more"]
    lengths = [0.0, *(bar.length for bar in bars)]
    return Bars(drawn, left_out, unit, low=min(lengths), high=max(lengths))


def on_one_scale(charts: Mapping[str, Bars]) -> dict[str, Bars]:
    """So that the bars of several scenarios can be compared."""
    scaled = {}
    for scenario, chart in charts.items():
        alike = [other for other in charts.values() if other.unit == chart.unit]
        scaled[scenario] = chart._replace(low=min(each.low for each in alike), high=max(each.high for each in alike))
    return scaled


def _effects(subject: Subject, scenario: str, names: Sequence[str]) -> list[Effect]:
    """Those that move, the largest first."""
    return [subject.effect(scenario, name) for name in subject.largest_first(names, [scenario])]


def _change(effect: Effect) -> str:
    figure = amounts.amount(effect.largest, effect.unit, signed=True)
    return f"{figure} in {effect.when}" if effect.when else figure


def who_gains(subject: Subject, scenario: str) -> Bars:
    """Each party's gain and the total. For a model of levels it is each result's largest change."""
    wording = subject.wording
    if not subject.gains:
        effects = _effects(subject, scenario, subject.headline)
        unit = effects[0].unit
        alike = [Bar(wording.result(each.name), _change(each), each.largest) for each in effects if each.unit == unit]
        unlike = [f"{wording.result(each.name)} ({_change(each)})" for each in effects if each.unit != unit]
        chart = bars_of(alike, unit)
        return chart._replace(left_out=chart.left_out + unlike)
    parties = sorted(_effects(subject, scenario, subject.gains.parties), key=lambda effect: -effect.largest)
    total = subject.effect(scenario, subject.gains.total)
    bars = [Bar(wording.party(effect.name), _change(effect), effect.largest) for effect in parties]
    if not bars and total.size <= NEGLIGIBLE:
        return bars_of([], total.unit)
    return bars_of([*bars, Bar("Total", _change(total), total.largest, is_total=True)], total.unit)


def the_answer(subject: Subject, scenario: str) -> list[str]:
    """What a scenario does."""
    if scenario not in subject.moving:
        return [_levels(subject, scenario)]
    if not subject.gains:
        return [_largest_changes(subject, scenario, subject.headline)]
    said = _returns(subject, scenario) if subject.is_a_project else []
    if _effects(subject, scenario, [subject.gains.total, *subject.gains.parties]):
        said += [_total(subject, scenario, subject.gains), *_winner_and_loser(subject, scenario, subject.gains)]
    paths = subject.paths[:_MOST_NAMED]
    if subject.largest_first(paths, [scenario]):
        said.append(
            _largest_changes(
                subject, scenario, paths, opening="Other changes from the baseline, at their largest, include"
            )
        )
    return said or ["No one gains or loses."]


def _levels(subject: Subject, scenario: str) -> str:
    rows = subject.table(scenario, subject.headline[:_MOST_LEVELS]).drop_duplicates("variable", keep="last")
    if subject.gains and not rows["value"].abs().max() > NEGLIGIBLE:
        return "Nothing changes, so no one gains or loses."
    figures = [
        sentence(
            "{amount} for <b>{result}</b>",
            amount=amounts.amount(row.value, row.unit),
            result=subject.wording.result(row.variable, row.period),
        )
        for row in rows.itertuples()
    ]
    return sentence("There is no change from the baseline. The model gives {figures}.", figures=in_a_list(figures))


def _largest_changes(
    subject: Subject, scenario: str, names: Sequence[str], opening: str = "The main changes from the baseline are in"
) -> str:
    changes = [
        sentence("<b>{result}</b> ({change})", change=_change(effect), result=subject.wording.result(effect.name))
        for effect in _effects(subject, scenario, names)[:_MOST_NAMED]
    ]
    if len(changes) == 1:
        return sentence("The main change from the baseline is in {change}.", change=changes[0])
    return sentence("{opening} {changes}.", opening=opening, changes=in_a_list(changes))


def _size(effect: Effect) -> str:
    return amounts.amount(effect.size, effect.unit)


def _total(subject: Subject, scenario: str, gains: Gains) -> str:
    total = subject.effect(scenario, gains.total)
    basis = f" {gains.basis}" if gains.basis else ""
    if total.size <= NEGLIGIBLE:
        return "Gains and losses cancel out."
    outcome = "gain" if total.largest > 0 else "loss"
    form = "All told there is a <b>{outcome} of {amount}</b>{basis}."
    return sentence(form, outcome=outcome, amount=_size(total), basis=basis)


def _winner_and_loser(subject: Subject, scenario: str, gains: Gains) -> list[str]:
    effects = _effects(subject, scenario, gains.parties)
    notable = [effect for effect in effects if effect.size >= _TOO_SMALL * effects[0].size]
    forms = {
        1: "The largest gain, {amount}, goes to <b>{party}</b>.",
        -1: "The largest loss, {amount}, falls on <b>{party}</b>.",
    }
    largest = {sign: effect for effect in reversed(notable) for sign in forms if sign * effect.largest > 0}
    return [
        sentence(forms[sign], amount=_size(effect), party=subject.wording.party(effect.name))
        for sign, effect in sorted(largest.items(), key=lambda entry: -entry[1].size)
    ]


def _returns(subject: Subject, scenario: str) -> list[str]:
    """Those of a project."""
    npv, ratio, rate = (subject.effect(scenario, f"{key}.total") for key in ("npv", "bcr", "irr"))
    verdict = "pay for itself" if npv.largest > 0 else "cost more than it returns"
    figures = [sentence("its net present value is {npv}", npv=amounts.amount(npv.largest, npv.unit))]
    if np.isfinite(ratio.largest):
        figures.insert(0, sentence("its <b>benefit-cost ratio is {ratio}</b>", ratio=amounts.number(ratio.largest)))
    if np.isfinite(rate.largest):
        figures.append(sentence("its rate of return is {rate} a year", rate=amounts.amount(rate.largest, "%")))
    said = [sentence("The project is expected to {verdict}: {figures}.", verdict=verdict, figures=in_a_list(figures))]
    if "bcr.payers" in subject.model.results.rows:
        own = subject.effect(scenario, "bcr.payers").largest
        said += (
            [f"For the payers, on just the part of the cost that they bear, the ratio is {amounts.number(own)}."]
            if np.isfinite(own)
            else []
        )
    return said
