"""A research project's cash flows, and the take-up of its results."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from agjax.reporting.plots import canvas
from agjax.reporting.subject import Subject

_BAR_WIDTH = 0.8  # years


def cash_flows_and_adoption(subject: Subject, scenario: str) -> Figure:
    """Benefits above the line and costs below it, beside the share that has adopted."""
    wording = subject.wording
    ink = wording.colour(scenario)
    benefit, cost = (subject.table(scenario, name) for name in ("benefit.total", "cost.total"))
    years = list(benefit["period"])
    figure, (of_money, of_adoption) = canvas.panels(2)

    places = canvas.over_time(of_money, years, title="Cash flows, before discounting", unit=benefit["unit"].iloc[0])
    entries: dict[str, Artist] = {
        "expected benefits": of_money.bar(places, benefit["value"], _BAR_WIDTH, color=ink).patches[0],
        "costs": of_money.bar(places, -cost["value"], _BAR_WIDTH, color=canvas.GREY).patches[0],
    }
    of_money.axhline(0, color=canvas.GREY, linewidth=canvas.RULE_WIDTH)

    canvas.over_time(of_adoption, years, title="Adoption, if the research works", unit="%")
    adopters = subject.names("adoption*")
    for number, name in enumerate(adopters):
        shares = 100 * np.asarray(subject.table(scenario, name)["value"])
        line = canvas.line(of_adoption, places, shares, ink, linestyle=(0, (number, 2)) if number else "-")
        if len(adopters) > 1:
            entries[wording.result(name)] = line
    of_adoption.set_ylim(0, 102)
    canvas.legend(figure, entries)
    return figure
