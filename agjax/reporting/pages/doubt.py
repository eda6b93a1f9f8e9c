"""How sure the answer is, and what it depends on."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from agjax.analysis.priors.prior import build_prior, chances_of_success, has_distributions
from agjax.analysis.priors.sampling import Design
from agjax.analysis.uncertainty.failure import may_fail
from agjax.analysis.uncertainty.information import FEWEST_DRAWS, worth_of_learning
from agjax.analysis.uncertainty.montecarlo import Uncertainty, uncertainty
from agjax.analysis.uncertainty.tornado import tornado
from agjax.core.model import Model
from agjax.reporting import amounts
from agjax.reporting.cells import TextTable
from agjax.reporting.pages.parts import sentence, table, with_aside
from agjax.reporting.plots import uncertainty as plots
from agjax.reporting.subject import NEGLIGIBLE, Subject, threshold_of

_MOST_DEFAULT_DRAWS = 10_000
_MOST_DEFAULT_CHUNKS = 16  # a family's chunk is smaller the slower it is to solve
_MOST_HISTOGRAMS = 6
_NOTABLE_CHANCE = 0.01  # of another decision
_NOTABLE_SHARE = 0.05  # of a variance
_CENTRES = {"mean": "Mean", "q50": "Median"}
_SAMPLING = "sobol"  # which is steadier than random draws


class Sampling(NamedTuple):
    """The fields are arguments of `uncertainty`."""

    draws: int
    seed: int = 0
    applies: str | None = None


def quick_draws(model: Model) -> int:
    return min(_MOST_DEFAULT_DRAWS, _MOST_DEFAULT_CHUNKS * model._chunk)


def chance_of_failure(model: Model, scenario: str) -> float:
    return 1 - float(np.prod([model.scenario(scenario)[name] for name in chances_of_success(model)]))


def is_in_doubt(model: Model, scenarios: Sequence[str]) -> bool:
    """Whether there is anything to draw."""
    can_fail = any(may_fail(model, name, None, chance) for name in scenarios for chance in chances_of_success(model))
    return has_distributions(model) or can_fail


class Doubt:
    """Draws of a subject's featured results, with a project's failure drawn as an event. Each is made when needed."""

    def __init__(self, subject: Subject, scenarios: Sequence[str], sampling: Sampling) -> None:
        self.subject = subject
        self.scenarios = list(scenarios)
        self.sampling = sampling
        model = subject.model
        self._draws_failure = bool(chances_of_success(model))
        has_changes = not subject.gains and bool(subject.moving)
        self.against = (model.legend.baseline or "base") if has_changes else None
        totals = [subject.gains.total] if subject.gains and not subject.is_a_project else []
        money = ["npv.total"] if subject.is_a_project else []
        self.results = list(dict.fromkeys([*subject.featured, *totals, *money]))
        self._in_per_cent = has_changes and all(subject.peak(scenarios, name).is_relative for name in self.results)

    @cached_property
    def outcome(self) -> Uncertainty:
        return uncertainty(
            self.subject.model,
            of=self.results,
            scenario=self.scenarios,
            against=self.against,
            percent=self._in_per_cent,
            keep_samples=True,
            draw_failure=self._draws_failure,
            above=1.0,
            sampling=_SAMPLING,
            **self.sampling._asdict(),
        )

    def _period(self, scenario: str, name: str) -> str:
        """That in which a result moves most or, if it never does, the last."""
        effect = self.subject.effect(scenario, name)
        return effect.when if effect.size > NEGLIGIBLE else effect.periods[-1]

    def _row(self, scenario: str, name: str) -> pd.Series:
        summary = self.outcome.summary
        is_wanted = (summary["scenario"] == scenario) & (summary["variable"] == name)
        return summary[is_wanted & (summary["period"] == self._period(scenario, name))].iloc[0]

    def candidates(self, scenario: str) -> list[str]:
        """The featured results that a scenario moves, the most telling first."""
        moved = self.subject.largest_first(self.subject.featured, [scenario])
        if self.subject.asked or not self.against:
            moved = [name for name in self.subject.featured if name in moved]
        return moved or self.subject.featured

    def _varying(self, scenario: str) -> list[str]:
        rows = {name: self._row(scenario, name) for name in self.candidates(scenario)}
        return [name for name, row in rows.items() if not plots.is_constant(row["q025"], row["q975"])]

    def leading(self, scenario: str) -> str:
        """The first of those that is in any doubt."""
        return (self._varying(scenario) or self.candidates(scenario))[0]

    def _phrase(self, scenario: str, name: str) -> str:
        """A result, within a sentence."""
        subject = self.subject
        if subject.gains and name == subject.gains.total:
            return "the total"
        if subject.gains and name in subject.gains.parties:
            return sentence("the outcome for <b>{party}</b>", party=subject.wording.party(name))
        period = self._period(scenario, name)
        form = "the change in " * bool(self.against) + "<b>{result}</b>" + " in {period}" * bool(period)
        return sentence(form, result=subject.wording.result(name), period=period)

    def _range(self, low: float, high: float, unit: str) -> str:
        signed = bool(self.against)
        return f"{amounts.amount(low, unit, signed)} to {amounts.amount(high, unit, signed)}"

    def intervals(self, scenario: str) -> TextTable:
        """A project is judged by its mean. Otherwise the median is given, which a few wild draws do not move."""
        centre = "mean" if self.subject.is_a_project else "q50"
        rows = []
        for name in self.results:
            row = self._row(scenario, name)
            if not max(abs(row["q025"]), abs(row["q975"])) > NEGLIGIBLE:
                continue
            ends = dict.fromkeys(map(amounts.number, (row["q025"], row["q975"])))
            chance = amounts.chance(row["p_above_1"]) if threshold_of(name) else amounts.chance(row["p_positive"])
            label = with_aside(self.subject.wording.result(name, row["period"]), row["unit"])
            rows.append([label, amounts.number(row[centre]), " to ".join(ends), chance])
        passing = "Chance above 0 (above 1 for a ratio)" if any(map(threshold_of, self.results)) else "Chance above 0"
        return table(["Change in" if self.against else "Result", _CENTRES[centre], "95% range", passing], rows)

    def sentences(self, scenario: str) -> list[str]:
        """For the answer."""
        if self.subject.is_a_project:
            return self._of_a_project(scenario)
        name = self.leading(scenario)
        row = self._row(scenario, name)
        label = self._phrase(scenario, name)
        if plots.is_constant(row["q025"], row["q975"]):
            return [sentence("The uncertain values make almost no difference to {result}.", result=label)]
        form = "Allowing for what is uncertain, the 95% range for {result} is {range}"
        said = sentence(form, result=label, range=self._range(row["q025"], row["q975"], row["unit"]))
        if row["q025"] < 0 < row["q975"]:
            said += f", and the chance that it is above zero is {amounts.chance(row['p_positive'])}"
        return [said + "."]

    def _of_a_project(self, scenario: str) -> list[str]:
        form = "Allowing for every risk, the <b>chance that it pays for itself is {chance}</b>."
        pays = self._row(scenario, "npv.total")["p_positive"]
        said = [sentence(form, chance=amounts.chance(pays))]
        if pays in (0, 1):
            said = [sentence("It pays for itself on <b>{which} draw</b>.", which="every" if pays else "no")]
        samples = self.outcome.samples
        assert samples is not None
        chances = chances_of_success(self.subject.model)
        works = samples[(samples["scenario"] == scenario) & (samples[chances] == 1).all(axis=1)]
        name = "bcr.total" if "bcr.total" in works else "npv.total"
        low, high = works[name].quantile([0.025, 0.975])
        if np.isfinite(low):
            figure = self._range(low, high, self._row(scenario, name)["unit"])
            what = "ratio" if name == "bcr.total" else "net present value"
            opening = "If the research works, the" if len(works) < self.sampling.draws else "The"
            if not plots.is_constant(low, high):
                said.append(f"{opening} 95% range for the {what} is {figure}.")
            elif len(works) < self.sampling.draws:
                said.append(f"{opening} {what} is {figure.partition(' to ')[0]}.")
        return said

    @cached_property
    def _histograms(self) -> list[plots.Histogram]:
        """Each scenario's leading result, and then its others while there is room."""
        each = int(np.clip(_MOST_HISTOGRAMS // len(self.scenarios), 1, 2))
        rows = [self._row(scenario, name) for scenario in self.scenarios for name in self._varying(scenario)[:each]]
        return [plots.Histogram.of(self.outcome, row) for row in rows]

    @property
    def has_histograms(self) -> bool:
        return bool(self._histograms)

    def histograms(self) -> Figure:
        return plots.histograms(self._histograms, self.subject.wording)

    @cached_property
    def _fans(self) -> pd.DataFrame:
        summary = self.outcome.summary
        paths = summary[summary["variable"].isin(filter(self.subject.is_a_path, self.results))]
        width = (paths["q975"] - paths["q025"]).groupby(paths["variable"]).transform("max")
        return paths[width > NEGLIGIBLE]

    @property
    def has_fans(self) -> bool:
        return not self._fans.empty

    def fans(self) -> Figure:
        return plots.fans(self._fans, self.subject.wording)

    def swings(self, scenario: str, name: str) -> pd.DataFrame:
        """The tornado of one result. It has no rows if nothing moves that."""
        model = self.subject.model
        if not has_distributions(model):
            return pd.DataFrame()
        label = ".".join(filter(None, [name, self._period(scenario, name)]))
        rows = tornado(model, label, scenario=scenario, against=self.against, exact=True, applies=self.sampling.applies)
        centre = rows["at_mean"].iloc[0]
        if plots.is_constant(centre, centre + rows["swing"].max()):
            return pd.DataFrame()
        return rows.assign(against=self.against) if self.against else rows

    def worth_learning(self, scenario: str) -> str:
        """Which uncertain value it would be worth most to learn, if any stands out."""
        draws, seed, applies = self.sampling
        if draws < FEWEST_DRAWS or not self._varying(scenario):
            return ""
        model = self.subject.model
        name = "npv.total" if self.subject.is_a_project else self.leading(scenario)
        period = self._period(scenario, name)
        prior = build_prior(model, scenario, None, applies, self._draws_failure)
        of = model.results.select(".".join(filter(None, [name, period])))
        ranked = worth_of_learning(
            self.outcome, scenario, prior, Design(_SAMPLING, seed, draws, prior.dimension), of, 0
        )
        ranked = ranked[ranked["parameter"].isin(prior.factor_names[: len(prior.factor_names) - len(prior.trials)])]
        if ranked.empty or not has_distributions(model):
            return ""
        wording = self.subject.wording
        best = ranked.iloc[0]
        if self.subject.is_a_project and best["p_changes_decision"] >= _NOTABLE_CHANCE:
            return sentence(
                "The value most worth learning first is <b>{parameter}</b>. The chance that it would reverse the "
                "decision is {chance}, so knowing it is worth about {worth}.",
                parameter=wording.parameter(best["parameter"]),
                chance=amounts.chance(best["p_changes_decision"]),
                worth=amounts.amount(best["value"], best["unit"]),
            )
        best = ranked.sort_values("variance_share", ascending=False).iloc[0]
        if not best["variance_share"] >= _NOTABLE_SHARE:
            return "No one uncertain value stands out as worth learning."
        return sentence(
            "{safe}The value most worth learning is <b>{parameter}</b>. It accounts for {share} of the variance of "
            "{result}.",
            safe="No one value is likely to reverse the decision. " if self.subject.is_a_project else "",
            parameter=wording.parameter(best["parameter"]),
            share=amounts.chance(best["variance_share"]),
            result=self._phrase(scenario, name),
        )
