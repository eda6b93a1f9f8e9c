"""Benchmarks of the CGE model, on murray-darling."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

import agjax
from agjax.models.cge.closure import Conditions, Problem
from agjax.models.cge.economy.variables import Stocks
from agjax.models.cge.simulation import unknown_way
from agjax.solvers.linear.bordered import Preconditioner, solve_bordered
from benchmarks import ethiopia
from benchmarks.edm import gradient_case
from benchmarks.harness import Case, Peer


def solve() -> Case:
    model = agjax.load("murray-darling")
    what = "baseline and buyback, 19 regions by 35 industries, ten years"
    return Case(
        what, lambda: model.solve(model.scenario("buyback")), remark=lambda r: f"{r.iterations} Newton steps", rounds=2
    )


def one_year() -> Case:
    """Both sides start from the base year with nothing factorised, and scipy gets only the unknowns in use."""
    model = agjax.load("murray-darling")
    c = model.closure
    behaviour = model._behaviour(model.params)
    stocks, start = Stocks(jnp.ones_like(c.economy.output), jnp.zeros(())), c.base_year()
    bought = c.base_values + 1500.0 * (c.free.layout.columns["label"] == "buyback.southern_basin")
    conditions = Conditions(bought, stocks, wanted=np.zeros(len(c.free)), usual=c.freed(start))
    way = unknown_way(c, behaviour, stocks)
    args = Problem(behaviour, conditions, np.zeros(len(c.free), bool), way, is_last=np.False_, is_base_year=np.False_)
    flat, unflatten = ravel_pytree(start)
    used = np.flatnonzero(np.append(c.packing.in_use, np.ones(len(start.border))))

    @jax.jit
    def ours(args: Problem) -> Any:
        return ravel_pytree(solve_bordered(c.residuals, args, start, Preconditioner.none(start))[0].value)[0][used]

    def peers() -> dict[str, Peer]:
        from scipy.optimize import root

        compiled = jax.jit(lambda x: ravel_pytree(c.residuals(args, unflatten(flat.at[used].set(x)))[0])[0][used])
        compiled(flat[used])
        return {
            "scipy.optimize.root": Peer(
                lambda: root(lambda x: np.asarray(compiled(x)), flat[used], options={"factor": 0.1}).x, 1e-5
            )
        }

    return Case(f"one year with the whole buyback, {len(used):,} unknowns", lambda: ours(args), peers, rounds=2)


def monte_carlo(draws: int = 64) -> Case:
    model = agjax.load("murray-darling-small")
    return Case(
        f"{draws} draws of the small model",
        lambda: agjax.uncertainty(model, draws, of="gdp.*", scenario="buyback"),
        rounds=1,
    )


FITTED = ["elasticity.mobility.irrigable_land", "elasticity.migration.labour"]


def calibration(study: str = "murray-darling-small") -> Case:
    """Two parameters are the best case for differences, which need one more solve for each."""
    model = agjax.load(study)
    targets = agjax.run(model.with_options(overrides=dict.fromkeys(FITTED, {"percent": 30})), "buyback", "gdp.*_basin")
    chosen = model.results.select("gdp.*_basin")

    def errors(values: np.ndarray) -> np.ndarray:
        params = model.scenario("buyback").set(dict(zip(FITTED, values, strict=True)))
        return model.solve(params).take(chosen) - targets["value"]

    def scipy_fit() -> np.ndarray:
        from scipy.optimize import least_squares

        return least_squares(errors, [model.params[name] for name in FITTED], diff_step=1e-5, gtol=1e-12).x

    peers = {"scipy's differences over our solve": Peer(scipy_fit, 1e-3, pick=lambda fit: fit.summary["value"])}
    return Case(
        f"{len(FITTED)} elasticities of {study} fitted to {len(targets)} targets",
        lambda: agjax.calibrate(model, targets, FITTED),
        lambda: peers,
        rounds=1,
    )


CASES = {
    "solve": solve,
    "one_year": one_year,
    "gradient": lambda: gradient_case(
        agjax.load("murray-darling"), "buyback", "gdp.southern_basin.2018", "elasticity.*", 2
    ),
    "monte_carlo": monte_carlo,
    "calibration": calibration,
    "calibration_full": lambda: calibration("murray-darling"),
    "ethiopia": ethiopia.solve,
    "ethiopia_draws": ethiopia.draws,
}
