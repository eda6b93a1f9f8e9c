"""A model's results, and their slopes, on the way from no shocks to all of them."""

from typing import TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.analysis.decomposition.shocks import Shocks
from agjax.analysis.sensitivity.derivatives import linearised
from agjax.core.arrays import Array, Truth
from agjax.core.compiling.program import program
from agjax.core.errors import SolveError
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.params import Params

Results: TypeAlias = Float[np.ndarray, " result"]
Parts: TypeAlias = Float[np.ndarray, "result shock"]
Shares: TypeAlias = Float[np.ndarray, " shock"]  # of each shock, from zero to one
Switched: TypeAlias = Bool[np.ndarray, " shock"]


@program(static=3)
def _slopes(
    model: Model,
    params: Params,
    step: Float[Array, " changed"],
    owner: Int[Array, " changed"],
    chosen: Selection,
    of: Selection,
    shocks: int,
) -> Float[Array, "result shock"]:
    """The derivative of each result in the share that has been made of each shock."""

    def results(further: Float[Array, " shock"]) -> tuple[Float[Array, " result"], Truth]:
        result = model.solve(params.put(chosen, params.take(chosen) + further[owner] * step))
        return result.take(of), result.valid

    return linearised(results, jnp.zeros(shocks), forward=shocks <= len(of), at_once=model._directions).slopes


class Path:
    """Threads may share it."""

    def __init__(self, model: Model, params: Params, shocks: Shocks, of: Selection) -> None:
        """`params` are the scenario's."""
        self.model = model
        self.shocks = shocks
        self.of = of
        self._params = params

    def everywhere(self, share: float) -> Shares:
        """The same share of every shock."""
        return np.full(len(self.shocks.names), share)

    def _at(self, shares: Shares, switched: Switched) -> Params:
        return self._params.put(self.shocks.chosen, self.shocks.values(shares, switched))

    def results(self, shares: Shares, switched: Switched) -> Results:
        try:
            return np.asarray(self.model.solve(self._at(shares, switched)).require().take(self.of))
        except SolveError as error:
            raise SolveError(f"with {shares.mean():.0%} of its shocks made, there is {error}") from None

    def slopes(self, share: float, switched: Switched) -> Parts:
        """A slope that does not exist counts as zero. The results themselves then show what is missing."""
        shocks = self.shocks
        params = self._at(self.everywhere(share), switched)
        arguments = (self.model.bare(), params, shocks.step, shocks.owner, shocks.chosen, self.of, len(shocks.names))
        with _slopes.turn(*arguments):
            slopes = np.asarray(_slopes(*arguments))
        return np.where(np.isfinite(slopes), slopes, 0.0)
