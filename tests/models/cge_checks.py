"""What must hold in any economy."""

import jax
import numpy as np
import pytest

from agjax.models.cge.economy.variables import Stocks


def base_year(model):
    """The largest residual in the base year, and its state. Nothing is compiled whole, so this is quick."""
    closure = model.closure
    stocks = Stocks(np.ones(closure.economy.output.shape), np.zeros(()))
    x = closure.base_year()
    with jax.disable_jit():
        residuals, state = closure.state(model._behaviour(model.params), closure.base_values, stocks, x)
        packed = closure.packing.pack(residuals, x, np.zeros(0))
    largest = max(np.abs(part).max(initial=0) for part in packed)
    return max(largest, abs(state.walras / state.gdp_income.sum())), state


def assert_identities(model, params):
    """Walras' law, both sides of GDP, and homogeneity."""
    result = model.solve(params).require()
    doubled = model.solve(params.set({"numeraire": 2})).require()
    assert result.valid and abs(result["walras"]) < 1e-10 * result["gdp_income"]
    assert float(result["gdp_income"]) == pytest.approx(float(result["gdp_expenditure"]), rel=1e-10)
    for real in ("gdp", "output.*", "consumption", "investment"):
        np.testing.assert_allclose(doubled[real], result[real], atol=1e-7)
    np.testing.assert_allclose(100 + doubled["price.*"], 2 * (100 + result["price.*"]), rtol=1e-9)
    return result


def assert_derivatives(model, params, of, wrt, differentiate=jax.jacfwd):
    """Against central differences."""

    def results(values):
        return model.solve(params.set(dict(zip(wrt, values, strict=True)))).take(model.results.select(of))

    start = np.array([float(params[name]) for name in wrt])
    steps = 1e-4 * np.eye(len(wrt))
    differences = np.array([(results(start + step) - results(start - step)) / 2e-4 for step in steps]).T
    assert np.abs(differences).max(0).min() > 1e-4
    np.testing.assert_allclose(differentiate(results)(start), differences, rtol=1e-5, atol=1e-4)
