"""A chance of failure that a run's intervals leave out."""

from collections.abc import Mapping

from agjax.analysis.frames import place
from agjax.analysis.priors.prior import Prior, chances_of_success, typical_rows
from agjax.core.errors import warn
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.names import key_of

UNDRAWN_FAILURE = (
    "every draw's benefits are scaled by the chance of success, so the intervals leave out the risk that the research "
    "fails. To draw that as an event, add --draw-failure (draw_failure=True)."
)

_DRAWS = 64  # enough to tell whether a chance is already drawn as one or zero


def may_fail(model: Model, scenario: str, prior: Prior | None, chance: str) -> bool:
    """Whether a chance of success lies between none and certainty, in a scenario or on its draws."""
    values = model.scenario(scenario)[chance]
    if prior is not None and chance in (drawn := prior.moved.scenario.labels):
        values = prior.placement.values(typical_rows(prior.law, _DRAWS))[drawn.index(chance)]
    return bool(((values > 0) & (values < 1)).any())


def warn_of_undrawn_failure(model: Model, priors: Mapping[str, Prior], of: Selection) -> None:
    keys = set(map(key_of, of.column("variable")))
    for chance in chances_of_success(model):
        for scenario, prior in priors.items():
            if keys.intersection(model._chances[chance]) and may_fail(model, scenario, prior, chance):
                warn(UNDRAWN_FAILURE, place(model, scenario))
