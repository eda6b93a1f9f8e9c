"""agjax: differentiable models for agricultural economics.

Importing agjax turns on JAX's float64. Each public name loads on first use, so that `agjax --help` starts at once.
"""

import importlib
from typing import TYPE_CHECKING

from agjax import _float64
from agjax._version import VERSION as __version__
from agjax.core import tables as _tables

if TYPE_CHECKING:  # what editors and type checkers see; a test holds it to the table below
    from agjax.analysis.accounts import accounts
    from agjax.analysis.decomposition.decompose import decompose
    from agjax.analysis.fitting.calibration import calibrate
    from agjax.analysis.fitting.policy.optimise import optimise
    from agjax.analysis.fitting.posterior import posterior
    from agjax.analysis.run import run
    from agjax.analysis.sensitivity.derivatives import jacobian, sensitivity
    from agjax.analysis.sensitivity.multipliers import multipliers
    from agjax.analysis.uncertainty.delta import delta_method
    from agjax.analysis.uncertainty.information import value_of_information
    from agjax.analysis.uncertainty.montecarlo import uncertainty
    from agjax.analysis.uncertainty.screening import screen
    from agjax.analysis.uncertainty.sobol import sobol
    from agjax.analysis.uncertainty.tornado import tornado
    from agjax.analysis.what_if.breakeven import breakeven
    from agjax.analysis.what_if.compare import compare
    from agjax.analysis.what_if.sweep import sweep
    from agjax.core.compiling.cache import use_cache
    from agjax.core.errors import AgjaxError, AgjaxWarning, InputError, SolveError
    from agjax.core.family import Family, ModelFile, Plotter
    from agjax.core.function import from_function
    from agjax.core.model import Model
    from agjax.core.params import Params
    from agjax.core.result import Result
    from agjax.core.spec import Spec
    from agjax.files.modelfile import build, load
    from agjax.files.saving import save
    from agjax.models.equations.estimation.estimate import estimate
    from agjax.models.equations.estimation.validation import validate
    from agjax.models.equations.stability import eigenvalues
    from agjax.reporting import plots as plot
    from agjax.reporting.explorer.server import explore
    from agjax.reporting.report import report
    from agjax.solvers.complementarity import solve_complementarity

__all__ = [
    "AgjaxError",
    "AgjaxWarning",
    "Family",
    "InputError",
    "Model",
    "ModelFile",
    "Params",
    "Plotter",
    "Result",
    "SolveError",
    "Spec",
    "__version__",
    "accounts",
    "breakeven",
    "build",
    "calibrate",
    "compare",
    "decompose",
    "delta_method",
    "eigenvalues",
    "estimate",
    "explore",
    "from_function",
    "jacobian",
    "load",
    "multipliers",
    "optimise",
    "plot",
    "posterior",
    "report",
    "run",
    "save",
    "screen",
    "sensitivity",
    "sobol",
    "solve_complementarity",
    "sweep",
    "tornado",
    "uncertainty",
    "use_cache",
    "validate",
    "value_of_information",
]

_HOMES = {
    "AgjaxError": "agjax.core.errors",
    "AgjaxWarning": "agjax.core.errors",
    "Family": "agjax.core.family",
    "InputError": "agjax.core.errors",
    "Model": "agjax.core.model",
    "ModelFile": "agjax.core.family",
    "Params": "agjax.core.params",
    "Plotter": "agjax.core.family",
    "Result": "agjax.core.result",
    "SolveError": "agjax.core.errors",
    "Spec": "agjax.core.spec",
    "accounts": "agjax.analysis.accounts",
    "breakeven": "agjax.analysis.what_if.breakeven",
    "build": "agjax.files.modelfile",
    "calibrate": "agjax.analysis.fitting.calibration",
    "compare": "agjax.analysis.what_if.compare",
    "decompose": "agjax.analysis.decomposition.decompose",
    "delta_method": "agjax.analysis.uncertainty.delta",
    "eigenvalues": "agjax.models.equations.stability",
    "estimate": "agjax.models.equations.estimation.estimate",
    "explore": "agjax.reporting.explorer.server",
    "from_function": "agjax.core.function",
    "jacobian": "agjax.analysis.sensitivity.derivatives",
    "load": "agjax.files.modelfile",
    "multipliers": "agjax.analysis.sensitivity.multipliers",
    "optimise": "agjax.analysis.fitting.policy.optimise",
    "posterior": "agjax.analysis.fitting.posterior",
    "report": "agjax.reporting.report",
    "run": "agjax.analysis.run",
    "save": "agjax.files.saving",
    "screen": "agjax.analysis.uncertainty.screening",
    "sensitivity": "agjax.analysis.sensitivity.derivatives",
    "sobol": "agjax.analysis.uncertainty.sobol",
    "solve_complementarity": "agjax.solvers.complementarity",
    "sweep": "agjax.analysis.what_if.sweep",
    "tornado": "agjax.analysis.uncertainty.tornado",
    "uncertainty": "agjax.analysis.uncertainty.montecarlo",
    "use_cache": "agjax.core.compiling.cache",
    "validate": "agjax.models.equations.estimation.validation",
    "value_of_information": "agjax.analysis.uncertainty.information",
}

_float64.enable()
_tables.set_reader("agjax.files.source:read_table")

if not TYPE_CHECKING:  # a type checker that saw this would accept any name at all

    def __getattr__(name):
        if name == "plot":
            return importlib.import_module("agjax.reporting.plots")
        if name not in _HOMES:
            raise AttributeError(f"module 'agjax' has no attribute '{name}'")
        globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__
