"""Sizes for the unknowns and equations of a complementarity problem, and the test of a solution.

Both come from the problem itself, and never from the number one. If an unknown or an equation is restated in other
units, its size changes to match, and so the steps and the verdict stay the same.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from agjax.core.arrays import Count, Truth
from agjax.solvers.linear.layouts import Cells, Layout, positive_or_one
from agjax.solvers.newton import SCALE_CAP, TINY, Function, Vector, finite_part
from agjax.solvers.rounding import UNDERFLOWED, term_sizes

_TERMS_SHARE = 1e-3  # at the default tolerance, this allows a few roundings of an equation's largest term
_REWEIGHTINGS = 4
_CONSTANT_MARGIN = 1e3  # terms at the origin are constants if they exceed those in x by this factor


class Bounds(NamedTuple):
    """The limits of each unknown, which may be infinite."""

    lower: Vector
    upper: Vector


class Point(NamedTuple):
    """The function and its slopes at x."""

    x: Vector
    value: Vector
    jacobian: Cells  # zero in place of a slope that is not finite
    terms: Vector  # the size of the terms that make up each value


class Problem(NamedTuple):
    """A function of a flat vector, the bounds on that vector, and how the Jacobian is held."""

    f: Function
    bounds: Bounds
    layout: Layout

    def at(self, x: Vector) -> Point:
        value, jacobian = self.layout.linearise(self.f, x)
        return Point(x=x, value=value, jacobian=finite_part(jacobian), terms=term_sizes(self.f, x))


class Origin(NamedTuple):
    """The function at zero, or as near it as the bounds allow. This shows each equation's constants."""

    x: Vector
    value: Vector
    terms: Vector


def origin_of(problem: Problem) -> Origin:
    x = jnp.clip(0.0, *problem.bounds)
    return Origin(x=x, value=problem.f(x), terms=term_sizes(problem.f, x))


class Units(NamedTuple):
    """A typical change in each unknown, and the most that one such change moves each equation."""

    unknowns: Vector
    equations: Vector


def _equation_scales(layout: Layout, point: Point) -> Vector:
    """How far each equation would move if every unknown changed by its own size, with an allowance for rounding.

    scale_i = sum_j |J_ij x_j| + 0.001 terms_i
    """
    return layout.row_sums(jnp.abs(point.jacobian * layout.by_column(point.x))) + _TERMS_SHARE * point.terms


def _scales_of_constants(layout: Layout, point: Point, origin: Origin) -> Vector:
    """How far each equation moves when one of its unknowns changes by enough to offset a constant of any equation.

    It is infinite if one of its unknowns meets no constant.
    """
    slopes = jnp.abs(point.jacobian)
    due_to_bounds = layout.row_sums(slopes * layout.by_column(jnp.abs(origin.x)))
    constants = jnp.where(origin.terms > _CONSTANT_MARGIN * due_to_bounds, origin.terms, 0.0)
    offsets = layout.column_maxima(jnp.where(slopes > 0, layout.by_row(constants) / slopes, 0.0))
    moves = slopes * layout.by_column(jnp.where(offsets > 0, offsets, jnp.inf))
    return jnp.maximum(layout.row_maxima(jnp.where(slopes > 0, moves, 0.0)), origin.terms)


def errors_at(problem: Problem, point: Point, origin: Origin, largest_scales: Vector) -> Vector:
    """|F| as a fraction of its scale, or zero where F presses x against a bound that x is exactly on.

    Prices of 1e12 that differ by 1 would pass for equal, and so would any residual beside a slope that blows up. So a
    scale may exceed neither `largest_scales`, nor a fixed multiple of what the problem's constants account for.
    A value that is not finite, or is zero only because all its terms have underflowed, has the error NaN.
    """
    layout = problem.layout
    cap = jnp.minimum(largest_scales, SCALE_CAP * _scales_of_constants(layout, point, origin))
    scales = jnp.minimum(_equation_scales(layout, point), cap)
    is_flat = layout.row_maxima(jnp.abs(point.jacobian)) < UNDERFLOWED
    has_underflowed = is_flat & (point.terms > 0) & (point.terms < UNDERFLOWED)
    errors = jnp.where(has_underflowed, jnp.nan, jnp.abs(point.value) / (scales + TINY))
    pressed_down = (point.x <= problem.bounds.lower) & (point.value >= 0)
    pressed_up = (point.x >= problem.bounds.upper) & (point.value <= 0)
    return jnp.where(jnp.isfinite(point.value), jnp.where(pressed_down | pressed_up, 0.0, errors), jnp.nan)


def _matching_changes(layout: Layout, slopes: Cells, sizes: Vector, *, weights: Cells) -> Vector:
    """For each unknown, the weighted geometric mean of size_i / |J_ij|, or zero if no equation with a size has it."""
    is_known = (slopes > 0) & layout.by_row(sizes > 0)
    weights = jnp.where(is_known, weights, 0.0)
    log_changes = jnp.where(is_known, layout.by_row(jnp.log(sizes)) - jnp.log(slopes), 0.0)
    totals = layout.column_sums(weights)
    return jnp.where(totals > 0, jnp.exp(layout.column_sums(weights * log_changes) / totals), 0.0)


class _Sweep(NamedTuple):
    """Units as far as they are known. Zero marks one that is not."""

    unknowns: Vector
    number: Count
    has_spread: Truth


def units_at(layout: Layout, point: Point, origin: Origin) -> Units:
    """Units in which each unknown moves its equations by about the size of their terms.

    The first sweep takes a plain geometric mean, as in Curtis and Reid (1972), "On the automatic scaling of matrices
    for Gaussian elimination". Later ones weight each slope by its share of its equation, so that a slope of 1e-30
    does not count.

    The terms of an equation with no constant are only as large as x happens to be, which may be 1e-16. So it takes
    its size from those of its unknowns that have units, and passes that on to the others. An unknown that moves no
    equation has its own size as its unit, or one if it is zero.
    """
    slopes = jnp.abs(point.jacobian)
    evenly = jnp.ones_like(slopes)
    sizes = jnp.where(origin.value == 0, 0.0, point.terms)

    def sweep(last: _Sweep) -> _Sweep:
        effects = slopes * layout.by_column(last.unknowns)
        largest = layout.row_maxima(effects)
        borrowed = jnp.where(largest > 0, jnp.maximum(largest, point.terms), 0.0)
        shares = effects / layout.by_row(positive_or_one(borrowed))
        own = _matching_changes(layout, slopes, sizes, weights=jnp.where(effects > 0, shares, 1.0))
        passed_on = _matching_changes(layout, slopes, borrowed, weights=evenly)
        is_new = last.unknowns == 0
        unknowns = jnp.where(own > 0, own, jnp.where(is_new, passed_on, last.unknowns))
        return _Sweep(unknowns, number=last.number + 1, has_spread=(is_new & (unknowns > 0)).any())

    def going(last: _Sweep) -> Truth:
        return last.has_spread | (last.number <= _REWEIGHTINGS)

    found = jax.lax.while_loop(going, sweep, _Sweep(jnp.zeros_like(sizes), number=0, has_spread=True)).unknowns
    unknowns = jnp.where(found > 0, found, positive_or_one(jnp.abs(point.x)))
    largest = layout.row_maxima(slopes * layout.by_column(unknowns))
    return Units(unknowns=unknowns, equations=positive_or_one(jnp.where(largest > 0, largest, point.terms)))


def negligible_changes(layout: Layout, point: Point, share: float) -> Vector:
    """How far each unknown can move before some equation changes by this share of its scale. Zero if none would."""
    slopes = jnp.abs(point.jacobian)
    steepest = layout.column_maxima(slopes / layout.by_row(_equation_scales(layout, point) + TINY))
    return jnp.where(steepest > 0, share / steepest, 0.0)
