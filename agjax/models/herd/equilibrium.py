"""The steady state, and the path that starts and ends at it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from agjax.core.arrays import Array, Count, Truth
from agjax.models.herd.activities import blank_balances
from agjax.models.herd.calendar import Calendar
from agjax.models.herd.conditions import Conditions
from agjax.models.herd.industry import Industry
from agjax.models.herd.path import Path, read_path
from agjax.models.herd.programme import Programme
from agjax.models.herd.statement import Ends, kept_to_the_end, programme_of_cycle, programme_of_path
from agjax.solvers.interior import solve_linear_complementarity
from agjax.solvers.solution import Solution, select


class Steady(NamedTuple):
    """A steady state, and where it stands in a path's time."""

    path: Path  # by season
    first_season: Count  # that of the path's first period, counting from zero

    def season(self, period: Int[np.ndarray, "*when"] | int) -> Int[Array, "*when"]:
        """Periods count from zero, and may lie before or after the horizon."""
        return jnp.asarray((self.first_season + period) % len(self.path.herd))

    def over(self, periods: int) -> Path:
        """The path that stays at this steady state."""
        season = self.season(np.arange(periods))
        return Path._make(part[season] for part in self.path)


def _solved(
    programme: Programme, given: Conditions, for_the_end: Float[Array, "date zone type"]
) -> tuple[Path, Solution]:
    solution = solve_linear_complementarity(programme)
    return read_path(programme, given, solution.value, for_the_end), solution


def steady_state(industry: Industry, given: Conditions) -> tuple[Path, Solution]:
    """The equilibrium that repeats every year."""
    calendar = Calendar(industry, cyclic=True)
    return _solved(programme_of_cycle(calendar, given), given, for_the_end=blank_balances(calendar).entrants)


def _owed(calendar: Calendar, steady: Steady) -> Float[Array, "date zone type"]:
    """A path must leave the steady state's herd and its unborn young, or it would run the herd down at the end."""
    end = calendar.periods
    entry = calendar.period_at[:, 0]
    standing = calendar.cohorts_in(steady.path.herd[steady.season(end)], end)
    still_to_enter = steady.path.herd[steady.season(entry), :, :, 0]
    return jnp.where((entry > end)[:, None, None], still_to_enter, standing)


def conceived_at_each_date(calendar: Calendar, steady: Steady, path: Path) -> Float[Array, "date zone age"]:
    """The steady state's young in the past, and then the path's."""
    in_past = steady.path.conceived[steady.season(np.arange(-calendar.past, 0))]
    return jnp.concatenate([in_past, path.conceived])


def replanned(
    industry: Industry, given: Conditions, steady: Steady, earlier: Path, start: Count
) -> tuple[Path, Solution]:
    """An `earlier` path until the `start`, and from there the equilibrium with perfect foresight of the conditions."""
    calendar = Calendar(industry, cyclic=False)
    ends = Ends(
        start=start,
        herd=earlier.herd[start],
        conceived=conceived_at_each_date(calendar, steady, earlier),
        owed=_owed(calendar, steady),
    )
    programme = programme_of_path(calendar, given, ends)
    later, solution = _solved(programme, given, kept_to_the_end(programme, given, ends))
    is_planned = jnp.arange(calendar.periods) >= start
    return jax.vmap(select)(is_planned, later, earlier), solution


def foreseen_path(industry: Industry, given: Conditions, steady: Steady) -> tuple[Path, Solution]:
    """The path when producers learn of every shock in the first period."""
    return replanned(industry, given, steady, steady.over(industry.periods), start=0)


def surprised_path(
    industry: Industry, *, expected: Conditions, actual: Conditions, steady: Steady, news: Count
) -> tuple[Path, Solution]:
    """Producers plan for the `expected` conditions, and plan again for the `actual` ones in the period of the news.

    The two plans are the steps of a loop, so that the solver is compiled once. News in the first period leaves
    nothing of the first plan, so that is skipped.
    """

    def solve(earlier: Path, given: Conditions, start: Count) -> tuple[Path, Solution]:
        path, solution = replanned(industry, given, steady, earlier, start)
        return path, solution._replace(value=())

    def skip(earlier: Path, *_: object) -> tuple[Path, Solution]:
        return earlier, Solution(
            value=(), ok=np.array(True), residual=np.array(0.0), worst=np.array(0), steps=np.array(0)
        )

    def plan(earlier: Path, step: tuple[Conditions, Count, Truth]) -> tuple[Path, Solution]:
        given, start, is_needed = step
        return jax.lax.cond(is_needed, solve, skip, earlier, given, start)

    steps = jax.tree.map(lambda *both: jnp.stack(both), (expected, 0, news > 0), (actual, news, True))
    path, solutions = jax.lax.scan(plan, steady.over(industry.periods), steps)
    reported = jnp.where(solutions.ok[0], 1, 0)  # the first to fail, or else the last
    solution = jax.tree.map(lambda part: part[reported], solutions)
    return path, solution._replace(steps=solutions.steps.sum())
