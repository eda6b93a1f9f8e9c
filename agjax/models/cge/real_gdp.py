"""Real GDP, as an index chained along the way from the baseline to the policy.

The Divisia index Q has d(log Q) = sum of P dX / sum of P X, over the parts of GDP. The economy is solved at the
Gauss-Lobatto points of the way. The polynomial through each quantity gives dX, and the points' weights give the
integral, whose error is of order twice the number of steps. This is the limit of a chained Fisher index in ever smaller
steps, and what GEMPACK's multi-step solutions approach.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int
from numpy.polynomial import legendre

from agjax.core.arrays import Array
from agjax.models.cge.economy.state import Flows


def points_on_the_way(steps: int) -> Float[np.ndarray, " point"]:
    """Shares of the shock, from zero to one."""
    inner = legendre.Legendre.basis(steps).deriv().roots().astype(float)
    return np.concatenate([[0.0], (1 + np.sort(inner)) / 2, [1.0]])


class _Rule(NamedTuple):
    """For the polynomial through values at some points."""

    slopes: Float[np.ndarray, "point point"]  # its derivative at each, from those values
    weights: Float[np.ndarray, " point"]  # its integral


def _rule(points: Float[np.ndarray, " point"]) -> _Rule:
    centred = 2 * points - 1
    coefficients = np.linalg.inv(legendre.legvander(centred, len(points) - 1))
    return _Rule(slopes=2 * legendre.legval(centred, legendre.legder(coefficients)).T, weights=coefficients[0])


def _at(way: Flows, points: Int[np.ndarray, " kept"] | int) -> Flows:
    return Flows(way.quantity[points], way.price[points])


def _laspeyres_index(now: Flows, before: Flows, places: Float[np.ndarray, "place region"]) -> Float[Array, " place"]:
    return (places @ Flows(now.quantity, before.price).value) / (places @ before.value)


def chained_index(
    way: Flows, points: Float[np.ndarray, " point"], places: Float[np.ndarray, "place region"]
) -> Float[Array, " place"]:
    """Each place's real GDP at the last point, as a ratio to the first. `way` has the points in front.

    With only the two ends to go on, it is Fisher's index.
    """
    if len(points) == 2:
        return fisher_index(_at(way, 1), _at(way, 0), places)
    rule = _rule(points)
    change = jnp.tensordot(rule.slopes, way.quantity - way.quantity[0], 1)
    growth = (Flows(change, way.price).value @ places.T) / (way.value @ places.T)
    return jnp.exp(rule.weights @ growth)


def rougher_index(
    way: Flows, points: Float[np.ndarray, " point"], places: Float[np.ndarray, "place region"]
) -> Float[Array, " place"]:
    """The same from every second point. Its distance from the whole index is a guide to that one's error."""
    if len(points) == 2:
        return _laspeyres_index(_at(way, 1), _at(way, 0), places)
    kept = np.union1d(np.arange(0, len(points), 2), [len(points) - 1])
    return chained_index(_at(way, kept), points[kept], places)


def fisher_index(now: Flows, before: Flows, places: Float[np.ndarray, "place region"]) -> Float[Array, " place"]:
    """The geometric mean of the indices at each one's prices, which is how national accounts link two years."""
    return jnp.sqrt(_laspeyres_index(now, before, places) / _laspeyres_index(before, now, places))
