"""The caveats that a CGE model can raise, and the ways in which it can fail."""

from agjax.core.legend import Flag
from agjax.models.cge.closure import Closure

FREED_OUT_OF_RANGE = Flag(
    "in {period} a freed variable leaves the range that its meaning allows. Check the swap's targets", rejects=True
)
NOT_POSITIVE = Flag("in {period} a household or a region's GDP is no longer positive", rejects=True)
WALRAS_BROKEN = Flag(
    "by Walras' law the last market should clear, and in {period} it does not. Do not use these results", rejects=True
)
ROUGH_GDP = Flag(
    "in {period} the shock is so large that real GDP is only roughly chained. Double chain_steps (4 by default)",
    is_new=True,
)
BELOW_SUBSISTENCE = Flag(
    "in {period} a household cannot afford its subsistence quantities, and its utility is negative. Do not use these "
    "results: soften the shock, or bring elasticity.frisch nearer to -1",
    rejects=True,
    is_new=True,
)
FLAGS = (FREED_OUT_OF_RANGE, NOT_POSITIVE, WALRAS_BROKEN, ROUGH_GDP, BELOW_SUBSISTENCE)

# The ways in which either run can fail.
UNMET_EQUATION = "unmet equation"
SINGULAR_SWAP = "singular swap"
SINGULAR_EQUATIONS = "singular equations"
NO_BUDGET = "no budget"
NO_SAVING = "no saving"


def in_baseline(text: str) -> str:
    """A failure's name or message, where it is the baseline that failed."""
    return f"in the baseline, {text}"


def failures(closure: Closure) -> dict[str, list[str]]:
    remedy = "Small steps failed too, so the shock may be too large, or a target out of reach: try a part of it."
    swaps = [
        f"the closure is singular: with {free} free, {fixed} cannot be fixed, because it does not depend on what is "
        "freed or the other conditions already settle it. Change that swap."
        for free, fixed in zip(closure.free.labels, closure.fixed.labels, strict=True)
    ]
    of_policy = {
        UNMET_EQUATION: [f"{name} is out by {{residual}}. {remedy}" for name in closure.equations()],
        NO_BUDGET: [
            "the government's budget runs out, so its purchases would be negative. Soften the shock, or pay for it "
            'with a swap such as { free = "tax_shift", fix = "government" }.'
        ],
        NO_SAVING: [
            "saving runs out, so investment would be negative. Soften the shock, or hold investment with a swap such "
            'as { free = "saving_shift", fix = "investment" }.'
        ],
        SINGULAR_SWAP: swaps,
        SINGULAR_EQUATIONS: [
            "the equations are singular. Look for elasticities of zero that leave a price with nothing to settle it."
        ],
    }
    return of_policy | {in_baseline(name): list(map(in_baseline, messages)) for name, messages in of_policy.items()}
