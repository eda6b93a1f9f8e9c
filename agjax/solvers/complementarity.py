"""Mixed complementarity problems: their statement, and the derivatives of a solution. `restarts` finds one."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from agjax.core.arrays import Array, Truth
from agjax.core.cores import give_blas_one_thread
from agjax.core.errors import InputError, warn
from agjax.solvers.asymptotes import has_run_off
from agjax.solvers.linear.layouts import Dense, layout_for, solve_least_norm
from agjax.solvers.newton import LENIENCE, Function, Vector
from agjax.solvers.restarts import Root, search
from agjax.solvers.scales import Bounds, Problem
from agjax.solvers.solution import Solution, finish

_SMALL = 100  # unknowns; up to this many, a dense Jacobian is quicker than a sparse one


def solve_complementarity(
    f: Callable[[jax.Array, Any], ArrayLike],
    x0: ArrayLike,
    args: Any = None,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = jnp.inf,
    tolerance: float = 1e-12,
    max_steps: int = 600,
) -> Solution[Array]:
    """Find x between its bounds with `f(x, args)` zero inside them, >= 0 at a lower and <= 0 at an upper one.

    That is, for each i, one of these holds:

        lower_i < x_i < upper_i    and    f_i(x) = 0
        x_i = lower_i              and    f_i(x) >= 0
        x_i = upper_i              and    f_i(x) <= 0

    The method is Newton's, on the Fischer-Burmeister form of these conditions (De Luca, Facchinei and Kanzow,
    1996). If progress stalls, it starts again from other points. It works under `jit` and `vmap`, with a status for
    each member.

    Above 100 unknowns, interior-point steps come first, and the Jacobian is sparse if the operations in `f` show
    that it is. That reaches tens of thousands of unknowns, with SciPy solving the linear systems on the CPU. A traced
    matrix or index counts as dense, and so does a `scan`, `cond` or loop that the unknowns pass through.

    Derivatives in `args` and the bounds follow the implicit function theorem, in both modes. At a
    degenerate solution they are those of the side on which x stays at its bound. Where the solution is not
    unique they are the least-norm ones, which are exact for whatever all the solutions share. That fails where a
    change one way would leave no solution, as when supplies only just cover demands. There is then no derivative, and
    the number given means nothing.

    Args:
        f: A function of the unknowns and `args`, written with `jax.numpy`. It gives one value for each unknown.
        x0: The start, an array of any shape. It need not be within the bounds.
        args: The second argument of `f`: an array, or any pytree of arrays.
        lower: The lower bounds, as a number or an array that broadcasts to the shape of `x0`. They may be `-inf`.
        upper: The upper bounds, likewise. They may be `inf`.
        tolerance: The largest residual sought, as a fraction of its equation's scale, so that units do not matter.
            The scale is how far the equation would move if each unknown changed by its own size. The answer is
            `ok` if it comes within a hundred times this.
        max_steps: The most steps, over all starts. Each evaluates `f` and its Jacobian once.

    Returns:
        A `Solution`. Its `value` is x, shaped like `x0`, and is NaN unless `ok`. Its `residual` is the largest
        scaled residual, `worst` the flat position of the equation that has it, and `steps` the steps taken.

    Raises:
        InputError: If the bounds, or the values of `f`, do not match the unknowns.

    Example:
        Two markets have the demand price 10 - q. Each is supplied until price falls to cost, or not at all.

        >>> import jax.numpy as jnp
        >>> def loss(quantity, cost):
        ...     return cost - (10 - quantity)
        >>> found = agjax.solve_complementarity(loss, jnp.zeros(2), jnp.array([4.0, 12.0]))
        >>> print(found.ok, found.value.round(9))
        True [6. 0.]
    """
    give_blas_one_thread()
    given_start = jnp.asarray(x0, float)
    shape = given_start.shape
    start = jax.lax.stop_gradient(given_start.ravel())
    bounds = Bounds(lower=_flat_bound(lower, shape), upper=_flat_bound(upper, shape))

    def flat_f(x: Array) -> Array:
        value = jnp.asarray(f(jnp.reshape(x, shape), args), float)
        if value.size != x.size:
            raise InputError(f"f returned {value.size} values for {x.size} unknowns. Return one for each.")
        if value.ndim == len(shape) and value.squeeze().shape != given_start.squeeze().shape:
            warn(f"f returned the shape {value.shape} for unknowns of shape {shape}. Check that it is not transposed.")
        return value.ravel()

    layout = layout_for(flat_f, len(start)) if len(start) > _SMALL else Dense()
    problem = Problem(f=flat_f, bounds=bounds, layout=layout)
    root = _search_without_derivatives(problem, start, tolerance=tolerance, max_steps=max_steps)
    accepted = LENIENCE * tolerance
    x = _with_derivatives(problem, root, solved=root.progress.residual <= accepted)
    return finish(x.reshape(shape), root.progress, accepted)


def _flat_bound(bound: ArrayLike, shape: tuple[int, ...]) -> Vector:
    """A bound for each unknown."""
    try:
        return jnp.broadcast_to(jnp.asarray(bound, float), shape).ravel()
    except ValueError:
        raise InputError(f"lower and upper must be numbers, or arrays of x0's shape {shape}.") from None


def _search_without_derivatives(problem: Problem, x0: Vector, *, tolerance: float, max_steps: int) -> Root:
    """Search on plain values, so that differentiation never enters the loop.

    Bounds that cross are a failure, and so is a point on an asymptote.
    """
    explicit_f, closed_over = jax.closure_convert(problem.f, x0)

    @jax.jit  # or a call from outside `jit` would compile each operation before the loop by itself
    def run(x0: Vector, bounds: Bounds, constants: list[Array]) -> Root:
        plain = Problem(f=lambda x: explicit_f(x, *constants), bounds=bounds, layout=problem.layout)
        root = search(plain, x0, is_large=len(x0) > _SMALL, tolerance=tolerance, max_steps=max_steps)
        crossed = (bounds.lower > bounds.upper).any()
        residual = jnp.where(crossed | has_run_off(plain, x0, root.x), jnp.inf, root.progress.residual)
        return root._replace(progress=root.progress._replace(residual=residual))

    return jax.lax.stop_gradient(run(*jax.lax.stop_gradient((x0, problem.bounds, closed_over))))


def _with_derivatives(problem: Problem, root: Root, *, solved: Truth) -> Vector:
    """The root, with the derivatives that the implicit function theorem gives it.

    Near the root G(x, a) = 0, where G_i is x_i less its bound if it is on one, and otherwise f_i. So for a change
    in the arguments or bounds a, dx = -(dG/dx)^+ (dG/da) da, where + marks the pseudo-inverse.
    """
    layout, bounds = problem.layout, problem.bounds

    def conditions(x: Array) -> Array:
        value = problem.f(x)
        at_lower = root.x - bounds.lower <= root.near
        at_upper = bounds.upper - root.x <= root.near
        pressing_up = at_upper & (value < 0)  # decides which bound binds, where the two meet
        upper_if_reached = jnp.where(at_upper, bounds.upper, 0.0)
        bound = jnp.where(at_lower & ~pressing_up, bounds.lower, upper_if_reached)
        held = (at_lower | at_upper) & solved  # after a failure, NaN must reach the arguments through f
        return jnp.where(held, x - bound, value)

    def solve_tangent(linear: Function, rhs: Array) -> Array:
        _, jacobian = layout.linearise(linear, jnp.zeros_like(root.x))
        return solve_least_norm(layout, jacobian, rhs, units=root.units)

    return jax.lax.custom_root(conditions, root.x, lambda _, known: known, solve_tangent)
