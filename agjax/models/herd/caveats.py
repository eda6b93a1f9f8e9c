"""The caveats that a herd model can raise, and the ways in which it can fail."""

import jax.numpy as jnp

from agjax.core.arrays import Count
from agjax.core.legend import Flag, first_true, if_ever
from agjax.models.herd.equilibrium import Steady
from agjax.models.herd.industry import Industry
from agjax.models.herd.observed import Observed
from agjax.models.herd.parameters import CHOICES
from agjax.models.herd.path import Path
from agjax.models.herd.shocks import Parameters

_FEW_ANIMALS = 1e-7  # in the programme's units
_SETTLED = 0.05  # the largest gap from a steady price in the last year, in the programme's units

OLDEST_KEPT = Flag(
    "in period {period} animals reach the greatest age that the model follows, and might have been kept longer. "
    'Raise extra_ages, or give their type oldest = "sold"'
)
TOO_MANY_BREEDERS = Flag(
    "in period {period} more newborns are kept to breed than there are females, which female_limit = 0 allows. "
    "Set female_limit = 1 to rule that out"
)
UNSETTLED = Flag(
    "prices near the end are over 5% from the steady state, so the fixed final herd shapes the results. Add periods"
)
EMPTY_ZONE = Flag("a zone keeps no animals in the steady state. Check costs, prices and fecundity")
CHOICES_ROUNDED = Flag(
    "first_season, female_limit, rederive and news_period are choices and were rounded to whole numbers"
)
PART_CLOSED = Flag(
    "derivatives in a closure's length or start are for a later end or start; a period part closed is interpolated",
    derivatives=True,
)
FLAGS = (OLDEST_KEPT, TOO_MANY_BREEDERS, UNSETTLED, EMPTY_ZONE, CHOICES_ROUNDED, PART_CLOSED)


def raised_flags(
    industry: Industry, observed: Observed, parameters: Parameters, steady: Steady, path: Path
) -> dict[Flag, Count]:
    animals = industry.animals
    few = _FEW_ANIMALS * observed.scales.head
    oldest_leaving = (path.slaughter + path.destroyed)[..., -1] * animals.stays
    entrants = path.herd[..., 0]
    females = observed.birth_share[animals.breeder] * entrants.sum(axis=-1)
    price_gap = jnp.abs(path.price - steady.over(industry.periods).price) / observed.scales.price
    choices = [key for key in CHOICES if key in parameters]
    return {
        OLDEST_KEPT: first_true((oldest_leaving > few).any(axis=(1, 2))),
        TOO_MANY_BREEDERS: first_true(jnp.any(entrants[..., animals.breeder] > females + few, axis=1)),
        UNSETTLED: if_ever(price_gap[-industry.per_year :] > _SETTLED),
        EMPTY_ZONE: if_ever(steady.path.herd.sum(axis=(0, 2, 3)) < few),
        CHOICES_ROUNDED: if_ever(jnp.stack([parameters[key] % 1 != 0 for key in choices])),
        PART_CLOSED: if_ever(parameters["closure"] % 1 != 0),
    }


# A path's failures, each named after the activity or the balance whose condition is furthest out.
_CONDITIONS = {
    "plans": "the choice of slaughter age",
    "destruction": "the choice to destroy animals",
    "moves": "the choice to breed or fatten",
    "surplus": "the young that are owed at the end",
    "spare": "the rent on capacity for slaughter",
    "shipments": "arbitrage between markets",
    "imports": "the supply of imports",
    "waste": "the disposal of a product",
    "pooling": "the pooling of products",
    "purchases": "a demand curve",
    "entrants": "the balance of births",
    "products": "the balance of a product",
    "capacity": "the limit on slaughter",
    "demand": "a market's balance",
}
NO_STEADY_STATE = "no steady state"
_OF_THE_STEADY_STATE = {
    NO_STEADY_STATE: [
        "no steady state was found (residual {residual}). Check that breeding can replace the herd at some price."
    ]
}
_OF_THE_PATH = {
    name: [
        f"{condition} is out by {{residual}}. "
        "The herd may be unable to return to its steady state in time: add periods, or soften the shock. "
        "A zone that loses all its breeders and young never returns, since no animals come from elsewhere. "
        "If it is only just out, look for a limit or a share that is very nearly zero, and make it zero."
    ]
    for name, condition in _CONDITIONS.items()
}
FAILURES = _OF_THE_STEADY_STATE | _OF_THE_PATH
