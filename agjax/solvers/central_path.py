"""An interior-point method that brings a large complementarity problem close to its solution.

A semismooth method settles which bounds bind a few at a time, so its steps grow with the problem. This one keeps x
strictly inside its bounds, gives each bound a positive multiplier z, and takes Newton steps on

    F(x) = z_lower - z_upper,    room z = sigma mu

where the room is the distance to the bound, the gap mu is the mean of room z, and sigma is below one. Without the
multipliers, a step is

    (J + diag(z_lower / room_lower + z_upper / room_upper)) dx = sigma mu (1 / room_lower - 1 / room_upper) - F.

See Wright (1997), Primal-Dual Interior-Point Methods, chapter 8. All of this is in the problem's `Units`. The theory
is for a monotone F, and nothing here is trusted: `semismooth` starts from the result.
"""

from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from agjax.core.arrays import Array, Count, Scalar, Truth
from agjax.solvers.linear.layouts import Cells
from agjax.solvers.newton import Vector, falls_enough, finite_part
from agjax.solvers.scales import Problem, Units

ByBound: TypeAlias = Float[Array, "2 unknown"]  # the lower bounds, and then the upper ones

_INWARD = np.array([[1.0], [-1.0]])  # how the room to each bound changes with x
_STARTING_ROOM = 0.1
_STARTING_GAP = 0.1
_TO_BOUNDARY = 0.995  # a step goes at most this share of the way to a bound
_LEAST_CENTRING = 0.01  # sigma, after a full step
_MOST_CENTRING = 0.5
_PROXIMAL = 1e-10  # on the diagonal, so that the solution need not be unique
_BACKTRACK = 0.5  # the share of a refused step that is tried next
_CLOSE = 1e-15  # the merit at which the path ends
_NEAR = 1e-9  # the merit below which a path that stalls has still told which bounds bind
_FAR = 1e-4  # the merit above which it is worth following again, in new units
_PROGRESS = 0.5  # a merit that falls to this share of its last milestone sets a new one
_PATIENCE = 15  # passes without a new milestone before the path is given up


class PathEnd(NamedTuple):
    """Where the path was left."""

    x: Vector
    steps: Count
    is_unfinished: Truth  # it made progress, but stalled far from a solution


class _Iterate(NamedTuple):
    """A point, or a change in one. The room is kept apart from x, which would round it away near a large bound."""

    x: Vector
    room: ByBound  # one where there is no bound
    multipliers: ByBound  # zero where there is no bound


class _State(NamedTuple):
    """The last point accepted, and the step to try from it."""

    iterate: _Iterate
    direction: _Iterate
    length: Scalar = 0.0
    merit: Scalar = jnp.inf
    first_merit: Scalar = jnp.inf
    milestone: Scalar = jnp.inf  # the merit that progress is measured from
    idle: Count = 0  # passes since the last milestone
    steps: Count = 0


class _Path(NamedTuple):
    """What stays the same from step to step."""

    problem: Problem
    units: Units
    is_bounded: Bool[Array, "2 unknown"]  # false for both bounds of an unknown that they fix
    is_fixed: Bool[Array, " unknown"]

    def linearised(self, x: Vector) -> tuple[Vector, Cells]:
        """F and its Jacobian in their units, with zeros in the row of a fixed unknown."""
        layout = self.problem.layout
        value, jacobian = layout.linearise(self.problem.f, jnp.clip(x * self.units.unknowns, *self.problem.bounds))
        weights = jnp.where(self.is_fixed, 0.0, 1 / self.units.equations)
        return weights * value, layout.by_row(weights) * finite_part(jacobian) * layout.by_column(self.units.unknowns)

    def gap(self, iterate: _Iterate) -> Scalar:
        return (iterate.room * iterate.multipliers).sum() / jnp.maximum(self.is_bounded.sum(), 1)


def _centred_start(path: _Path, x0: Vector) -> _Iterate:
    """The start, moved away from its bounds, with the same product room z at each."""
    limits = jnp.stack(path.problem.bounds) / path.units.unknowns
    lower, upper = limits
    margin = jnp.minimum(_STARTING_ROOM, (upper - lower) / 2)
    x = jnp.clip(x0 / path.units.unknowns, lower + margin, upper - margin)
    room = jnp.where(path.is_bounded, jnp.maximum(_INWARD * (x - limits), margin), 1.0)
    return _Iterate(x=x, room=room, multipliers=jnp.where(path.is_bounded, _STARTING_GAP / room, 0.0))


def _newton_direction(path: _Path, iterate: _Iterate, value: Vector, jacobian: Cells, *, target: Scalar) -> _Iterate:
    """The step towards room z = `target`."""
    layout = path.problem.layout
    stiffness = iterate.multipliers / iterate.room
    barrier = jnp.where(path.is_bounded, target / iterate.room, 0.0)
    diagonal = stiffness.sum(axis=0) + jnp.where(path.is_fixed, 1.0, _PROXIMAL)
    dx = layout.solve(jacobian + layout.diagonal(diagonal), (_INWARD * barrier).sum(axis=0) - value)
    room_change = jnp.where(path.is_bounded, _INWARD * dx, 0.0)
    return _Iterate(x=dx, room=room_change, multipliers=barrier - iterate.multipliers - stiffness * room_change)


def _longest_step(iterate: _Iterate, direction: _Iterate) -> Scalar:
    """The length, up to one, that keeps every room and multiplier positive."""
    levels = jnp.stack([iterate.room, iterate.multipliers])
    changes = jnp.stack([direction.room, direction.multipliers])
    to_zero = jnp.where(changes < 0, -levels / changes, jnp.inf)
    return jnp.minimum(1.0, _TO_BOUNDARY * to_zero.min())


def _advance(path: _Path, state: _State, is_going: Truth) -> _State:
    """Try the pending step. If the merit falls, take it and a new direction; otherwise shorten the step."""
    iterate = jax.tree.map(lambda level, change: level + state.length * change, state.iterate, state.direction)
    value, jacobian = path.linearised(iterate.x)
    imbalance = value - (_INWARD * iterate.multipliers).sum(axis=0)
    gap = path.gap(iterate)
    merit = gap + jnp.sqrt(jnp.mean(imbalance**2))
    accept = is_going & falls_enough(merit, before=state.merit, length=state.length)

    def taken() -> _State:
        centring = jnp.clip((1 - state.length) ** 2, _LEAST_CENTRING, _MOST_CENTRING)  # a short step calls for more
        is_wanted = jnp.where(accept, 1.0, 0.0)  # under `vmap` every member comes here, and zeros cost no solve
        direction = _newton_direction(path, iterate, is_wanted * value, jacobian, target=is_wanted * centring * gap)
        return state._replace(
            iterate=iterate, direction=direction, length=_longest_step(iterate, direction), merit=merit
        )

    def shortened() -> _State:
        return state._replace(length=state.length * _BACKTRACK)

    progressed = merit < _PROGRESS * state.milestone
    return jax.lax.cond(accept, taken, shortened)._replace(
        first_merit=jnp.where(state.steps == 0, merit, state.first_merit),
        milestone=jnp.where(progressed, merit, state.milestone),
        idle=jnp.where(progressed, 0, state.idle + 1),
        steps=state.steps + 1,
    )


def follow_path(problem: Problem, x: Vector, units: Units, *, max_steps: Count) -> PathEnd:
    """Step from near x until the merit is tiny or stops falling. Near a solution, x is put on the bounds that bind."""
    lower, upper = problem.bounds
    is_fixed = lower >= upper
    path = _Path(problem, units, is_bounded=jnp.isfinite(jnp.stack(problem.bounds)) & ~is_fixed, is_fixed=is_fixed)

    def going(state: _State) -> Truth:
        return (state.merit > _CLOSE) & (state.idle < _PATIENCE) & (state.steps < max_steps)

    start = _centred_start(path, x)
    no_change = jax.tree.map(jnp.zeros_like, start)
    end = jax.lax.while_loop(
        going, lambda state: _advance(path, state, going(state)), _State(start, direction=no_change)
    )

    is_near = end.merit < _NEAR
    at_lower, at_upper = is_near & (end.iterate.multipliers > end.iterate.room)
    inside = jnp.clip(end.iterate.x * units.unknowns, lower, upper)
    return PathEnd(
        x=jnp.where(at_lower, lower, jnp.where(at_upper, upper, inside)),
        steps=end.steps,
        is_unfinished=(end.merit > _FAR) & (end.merit < _PROGRESS * end.first_merit),
    )
