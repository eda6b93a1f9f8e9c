"""What agjax writes by hand, beside the library routine that could replace it.

Each comparison is two cases. `libraries.NAME` times ours, checks that the library agrees, and gives the ratio of their
warm times. `libraries.NAME.library` times the library alone, so that its cold time too is that of a fresh process.
"""

import contextlib
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any
from unittest import mock

import jax
import jax.numpy as jnp
import jax.scipy.sparse.linalg
import numpy as np

import agjax
from agjax.analysis.priors.scores import normal_scores
from agjax.core.arrays import Array, Scalar
from agjax.solvers.linear.dense import inverse_of, matrix_of
from agjax.solvers.linear.krylov import Image, KrylovSolution, Operator, gmres
from benchmarks.harness import Case, Peer

BORDER = 649  # unknowns that GMRES solves for in murray-darling
CYCLE = 25  # a preconditioner that needs more GMRES iterations than this is renewed
SCORES_SHAPE = (64, 2048)  # the elasticities of wa-grains, by a chunk of draws


@dataclass
class Comparison:
    """Two ways to the same array. Neither has been compiled, or even traced."""

    what: str
    library_name: str
    ours: Callable[[], Array]
    library: Callable[[], Array]
    tolerance: float
    rounds: int = 5


def compiled(function: Callable[..., Array], *arguments: Array) -> Callable[[], Array]:
    """A call that compiles when first made. Its arguments are already on the device, and are not constants."""
    return partial(jax.jit(function), *jax.device_put(arguments))


def compiled_afresh(
    function: Callable[..., Array], argument: Array | agjax.Params, substitutes: dict[str, Callable] | None = None
) -> Callable[[], Array]:
    """Like `compiled`, but reusing no earlier trace. Functions, by their dotted names, may be given `substitutes`."""

    @cache
    def program() -> Callable[..., Array]:
        jax.clear_caches()
        with contextlib.ExitStack() as patches:
            for name, substitute in (substitutes or {}).items():
                stand_in = patches.enter_context(mock.patch(name, side_effect=substitute))
                patches.callback(stand_in.assert_called)
            return jax.jit(function).lower(argument).compile()

    return lambda: program()(argument)


def library_gmres(
    operator: Operator, inverse: Array, *, by_product_like: Array, tolerance: Scalar, max_iterations: int
) -> KrylovSolution:
    """JAX's GMRES, made to do the work of ours in as few products as it can.

    It is preconditioned on the right, as ours is, in the one method that stops early. It does not count its
    iterations. So it gets one cycle, and if that falls short it reports the most, which renews the preconditioner.
    """
    rhs = -operator(jnp.zeros(len(inverse)), 1.0).residual
    combination, _ = jax.scipy.sparse.linalg.gmres(
        lambda vector: operator(inverse @ vector, 0.0).residual,
        rhs,
        tol=tolerance,
        restart=CYCLE,
        maxiter=1,
        solve_method="incremental",
    )
    x = inverse @ combination
    image = operator(x, 1.0)
    rhs_norm = jnp.linalg.norm(rhs)
    relative_residual = jnp.linalg.norm(image.residual) / jnp.where(rhs_norm > 0, rhs_norm, 1.0)
    iterations = jnp.where(relative_residual > tolerance, max_iterations, 0)
    return KrylovSolution(x, image.by_product, relative_residual, iterations)


def library_renewing_gmres(
    operator: Operator, inverse: Array, *, renews: Array, **options: Any
) -> tuple[KrylovSolution, Array]:
    def renewed() -> Array:
        return inverse_of(matrix_of(lambda x: operator(x, 0.0).residual, len(inverse)))

    used = jax.lax.cond(renews, renewed, lambda: inverse)
    return library_gmres(operator, used, **options), used


def gmres_alone() -> Comparison:
    """The operator is one dense product, so this shows the cost of the method and not that of copies of a model."""
    rng = np.random.default_rng(0)
    earlier, change = rng.normal(size=(2, BORDER, BORDER)) / np.sqrt(BORDER)
    earlier += 2 * np.eye(BORDER)
    system = (earlier + 0.3 * change, np.linalg.inv(earlier), rng.normal(size=BORDER))

    def ours(matrix: Array, inverse: Array, rhs: Array) -> Array:
        def operator(x: Array, multiple: Scalar) -> Image:
            return Image(residual=matrix @ x - multiple * rhs, by_product=jnp.zeros(0))

        return gmres(operator, inverse, by_product_like=jnp.zeros(0), tolerance=1e-7, max_iterations=80).x

    def library(matrix: Array, inverse: Array, rhs: Array) -> Array:
        x, _ = jax.scipy.sparse.linalg.gmres(
            matrix, rhs, M=inverse, tol=1e-7, restart=CYCLE, maxiter=1, solve_method="incremental"
        )
        return x

    return Comparison(
        what=f"GMRES on a dense matrix of {BORDER} rows, with a stale preconditioner",
        library_name="jax.scipy.sparse.linalg.gmres",
        ours=compiled(ours, *system),
        library=compiled(library, *system),
        tolerance=1e-6,
    )


def gmres_in_model() -> Comparison:
    model = agjax.load("murray-darling")
    params = model.scenario("buyback")
    chosen = model.results.select("gdp.*")

    def solve(params: agjax.Params) -> Array:
        return model.solve(params).take(chosen)

    return Comparison(
        what="GMRES within murray-darling's baseline and buyback",
        library_name="jax.scipy.sparse.linalg.gmres",
        ours=compiled_afresh(solve, params),
        library=compiled_afresh(
            solve, params, {"agjax.solvers.linear.bordered.renewing_gmres": library_renewing_gmres}
        ),
        tolerance=1e-7,
        rounds=2,
    )


def normal_quantile() -> Comparison:
    """Our cold time includes building the table, and importing scipy.special to do so."""
    uniforms = np.random.default_rng(0).random(SCORES_SHAPE)
    return Comparison(
        what=f"{uniforms.size:,} normal quantiles",
        library_name="jax.scipy.special.ndtri",
        ours=compiled(normal_scores, uniforms),
        library=compiled(jax.scipy.special.ndtri, uniforms),
        tolerance=1e-10,
    )


def float64_hook() -> Comparison:
    """Nothing is compiled, so cold is just the first run. The two must print the same bytes."""
    command = "from agjax.cli import main; main()"
    import_first = "import jax; jax.config.update('jax_enable_x64', True); "

    def help_text(program: str) -> Array:
        finished = subprocess.run([sys.executable, "-c", program, "--help"], check=True, capture_output=True)
        return np.frombuffer(finished.stdout, np.uint8)

    return Comparison(
        what="`agjax --help`, a whole process",
        library_name="importing jax to turn on float64",
        ours=partial(help_text, command),
        library=partial(help_text, import_first + command),
        tolerance=0.0,
    )


def our_case(prepare: Callable[[], Comparison]) -> Case:
    comparison = prepare()
    peers = {comparison.library_name: Peer(comparison.library, comparison.tolerance)}
    return Case(comparison.what, comparison.ours, lambda: peers, rounds=comparison.rounds)


def library_case(prepare: Callable[[], Comparison]) -> Case:
    comparison = prepare()
    return Case(f"the same, by {comparison.library_name}", comparison.library, rounds=comparison.rounds)


COMPARISONS: dict[str, Callable[[], Comparison]] = {
    "gmres": gmres_alone,
    "gmres_in_model": gmres_in_model,
    "normal_quantile": normal_quantile,
    "float64_hook": float64_hook,
}

CASES: dict[str, Callable[[], Case]] = {}
for name, prepare in COMPARISONS.items():
    CASES[name] = partial(our_case, prepare)
    CASES[f"{name}.library"] = partial(library_case, prepare)
