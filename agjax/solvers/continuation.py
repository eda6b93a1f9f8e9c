"""Continuation: reaching a hard problem by way of easier ones, each started from the solution of the last.

See Allgower and Georg (1990), Numerical Continuation Methods. The parameter here is the problem's own, and the
predictor is the secant.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp

from agjax.core.arrays import Scalar, Truth
from agjax.solvers.solution import Progress, select

Point = TypeVar("Point")
Aid = TypeVar("Aid")

# From a share of the way, a start and an aid such as a preconditioner, to a point with any findings there, its
# progress and the next aid.
Search: TypeAlias = Callable[[Scalar, Point, Aid], tuple[tuple[Point, Any], Progress, Aid]]

_SHORTEN = 0.25  # the stride after a failure
_LENGTHEN = 2.0  # and after a success
_SHORTEST_STRIDE = 1e-4
_MOST_SEARCHES = 50


class _State(NamedTuple, Generic[Point, Aid]):
    reached: Scalar  # the share of the way that is solved
    solution: Point  # there
    stride: Scalar
    guess: Point  # one stride on
    slope: Point
    findings: Any  # of the last search
    aid: Aid
    progress: Progress  # of the last search, with the steps of them all
    searches: Scalar


def _advance(search: Search[Point, Aid], tolerance: float, state: _State[Point, Aid]) -> _State[Point, Aid]:
    share = jnp.minimum(state.reached + state.stride, 1.0)
    (found, findings), progress, aid = search(share, state.guess, state.aid)
    is_solved = progress.residual <= tolerance
    taken = share - state.reached
    secant = jax.tree.map(lambda new, old: (new - old) / taken, found, state.solution)
    slope = select(is_solved, secant, state.slope)
    solution = select(is_solved, found, state.solution)
    reached = jnp.where(is_solved, share, state.reached)
    stride = taken * jnp.where(is_solved, _LENGTHEN, _SHORTEN)
    ahead = jnp.minimum(stride, 1 - reached)
    return _State(
        reached=reached,
        solution=solution,
        stride=stride,
        guess=jax.tree.map(lambda point, rate: point + ahead * rate, solution, slope),
        slope=slope,
        findings=findings,
        aid=aid,
        progress=progress._replace(steps=state.progress.steps + progress.steps),
        searches=state.searches + 1,
    )


def follow(
    search: Search[Point, Aid], *, solved: Point, guess: Point, findings: Any, aid: Aid, tolerance: float
) -> tuple[tuple[Point, Any], Progress, Aid]:
    """Try the whole way at once, and take shorter strides only if that fails.

    Args:
        search: Solves the problem at a share of the way, from zero to one.
        solved: The solution at a share of zero.
        guess: Where to start the search at a share of one.
        findings: A record shaped like those that a search gives.
        aid: What the first search is handed.
        tolerance: The largest residual of a search that has succeeded.

    Returns:
        What the last search gave. Its residual is above the tolerance unless the whole way was solved.
    """

    def going(state: _State[Point, Aid]) -> Truth:
        is_stuck = state.progress.residual > tolerance
        gives_up = is_stuck & ((state.stride < _SHORTEST_STRIDE) | (state.searches >= _MOST_SEARCHES))
        return (state.reached < 1) & ~gives_up

    zero = jnp.zeros(())
    start = _State(
        reached=zero,
        solution=solved,
        stride=zero + 1,
        guess=guess,
        slope=jax.tree.map(jnp.zeros_like, solved),
        findings=findings,
        aid=aid,
        progress=Progress(zero, zero, zero),
        searches=zero,
    )
    end = jax.lax.while_loop(going, partial(_advance, search, tolerance), start)
    return (end.solution, end.findings), end.progress, end.aid
