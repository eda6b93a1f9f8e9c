"""From a description to an EquationsModel."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from agjax.core.collector import collector_paused
from agjax.core.errors import InputError, located
from agjax.core.layout import Block, Layout
from agjax.core.legend import Legend
from agjax.core.limits import within
from agjax.core.params import Params
from agjax.models.equations import completion, gathering, naming, projections
from agjax.models.equations.caveats import TARGET_MISSED, negative
from agjax.models.equations.data import Data
from agjax.models.equations.dynamics import Dynamics
from agjax.models.equations.entries import Matcher
from agjax.models.equations.estimation.plan import read_plan
from agjax.models.equations.gathering import Tables
from agjax.models.equations.language.calendar import TREND
from agjax.models.equations.language.expressions import Name
from agjax.models.equations.model import EquationsModel, Setup
from agjax.models.equations.naming import Names
from agjax.models.equations.parameters import DORMANT, base_params
from agjax.models.equations.reading import Context
from agjax.models.equations.simulation import Closures, WrittenDynamics
from agjax.models.equations.spec import EquationsSpec
from agjax.models.equations.steering import missed
from agjax.models.equations.step import StepDynamics
from agjax.models.equations.structure import Extension, Structure, read_structure

_MOST_HEADLINES = 12  # of the variables, where the file names none
_SMALLER = "Shorten them, or split the model."


def _tables(spec: EquationsSpec, context: Context, names: Names) -> Tables:
    series = Matcher(names.series, context.dialect)
    variables = Matcher(names.endogenous, context.dialect)
    return Tables(
        series=series.by_name("series", spec.series),
        history=series.by_name("history", spec.history),
        terminal=series.by_name("terminal", spec.terminal),
        guess=variables.by_name("guess", spec.guess),
        projections=variables.by_name("projections", spec.projections),
    )


class _Gathered(NamedTuple):
    data: Data
    observations: Data  # without the values that are only assumed
    gap: str | None  # why it cannot be simulated, though it can be estimated
    warnings: list[str]


def _data(
    spec: EquationsSpec, context: Context, structure: Structure, names: Names, tables: Tables, is_estimable: bool
) -> _Gathered:
    """Every series that the model needs."""
    lags = {0, *(read.lag for read in structure.reads)}
    data = gathering.gather(spec, context, tables, names.series, lags)
    naming.refuse_undefined(names, data, context, structure.places)
    naming.refuse_coefficients_in_data(structure.coefficients, context)
    warnings = naming.check_case(names, tables.series, context, structure.places)
    warnings += gathering.overruled_lags(data, context.observed, tables, names.from_data)

    written_for = {equation.variable: equation for equation in structure.written}
    in_order = [equation.variable for group in structure.groups for equation in group.equations]
    identities = [written_for[variable] for variable in in_order if variable in written_for]
    observations = replace(data, series={})
    if is_estimable:
        observations = gathering.as_observed(data, context.observed, tables, longest_lag=max(lags))
        observations = completion.completed(observations, identities, structure.coefficients)
    if spec.extend:
        data, of_trends = completion.extended(data, names.exogenous)
        warnings += of_trends
    data = completion.completed(data, identities, structure.coefficients)
    gap = completion.first_gap(data, context.observed, names.from_data, names.endogenous)
    if gap and not is_estimable:
        raise InputError(gap)
    warnings += naming.check_terminal(tables.terminal, structure.reads)
    warnings += naming.check_elements(names, data)
    return _Gathered(data, observations, gap, warnings + projections.outside_periods(data))


def _dynamics(structure: Structure, names: Names, data: Data, closures: Closures, layout: Layout) -> Dynamics:
    variables = tuple(structure.variables)
    shifts = tuple(read for read in names.from_data if read.name in names.endogenous)
    if structure.step:
        return StepDynamics(data, variables, shifts, structure.step)
    naming.refuse_loose(structure.groups)
    return WrittenDynamics(
        data, variables, shifts, structure.written, structure.groups, closures, structure.adjusted, layout
    )


def _units(spec: EquationsSpec, context: Context, names: Sequence[str]) -> dict[str, str]:
    """By name. A key that matches none of these names may be for others."""
    matcher = Matcher(names, context.dialect)
    entries = {key: unit for key, unit in matcher.flattened(spec.units) if matcher.find(key)}
    for key, unit in entries.items():
        if not isinstance(unit, str):
            raise InputError(f"units.{key}: expected text in quotation marks, not {unit!r:.60}.")
    return matcher.by_name("units", entries)


def _legend(spec: EquationsSpec, context: Context, setup: Setup) -> Legend:
    dynamics = setup.dynamics
    instruments = [instrument.name for instrument in setup.targets.values()]
    shown = list(dict.fromkeys([*dynamics.variables, *instruments, *dynamics.results]))
    periods = dynamics.data.labels
    units = _units(spec, context, shown)
    paths = Block("path", tuple(shown), periods, unit=tuple(units.get(name, "") for name in shown))
    flags = [*dynamics.flags, *map(negative, setup.nonnegative)]
    headline = Matcher(shown, context.dialect).pick("headline", spec.headline)
    return Legend(
        results=Layout("result", (paths,), ignores_case=context.dialect.is_eviews),
        failures={**dynamics.failures, TARGET_MISSED: [missed(*target) for target in setup.targets.items()]},
        flags=tuple(sorted(flags, key=lambda flag: flag.is_new)),
        periods=periods,
        headline=tuple(headline or dynamics.variables[:_MOST_HEADLINES]),
        baseline="base",
    )


def _refuse_too_large(structure: Structure, context: Context) -> None:
    size = len(structure.variables) * len(context.periods)
    variables = set(structure.variables)
    with located("periods"):
        within("equations times periods", size, _SMALLER)
        if any(read.lag < 0 and read.name in variables for read in structure.reads):
            within("equations times periods, with leads", size, _SMALLER)


def _params(
    spec: EquationsSpec,
    context: Context,
    structure: Structure,
    extension: Extension,
    *,
    data: Data,
    exogenous: Sequence[str],
    targets: Mapping[str, Name],
) -> Params:
    blocks = base_params(
        context,
        data,
        coefficients=structure.coefficients,
        exogenous=exogenous,
        units=_units(spec, context, exogenous),
        adjustable=[equation.variable for equation in structure.written],
        boundable=list(structure.bindings),
        targets=targets,
    )
    return Params.build([*blocks, *extension.params], DORMANT, ignores_case=context.dialect.is_eviews)


@collector_paused()
def build_equations(spec: EquationsSpec, context: Context, extension: Extension | None = None) -> EquationsModel:
    extension = extension or Extension()
    structure = read_structure(spec, context, extension)
    _refuse_too_large(structure, context)
    plan = read_plan(spec.estimation, structure.written, structure.coefficients, context.dialect)
    names = naming.sort_names(structure.variables, structure.reads, plan.reads, structure.coefficients)
    tables = _tables(spec, context, names)
    data, observations, gap, warnings = _data(spec, context, structure, names, tables, is_estimable=bool(plan.settings))
    targets = naming.read_targets(spec, names, context, structure.bindings)
    params = _params(spec, context, structure, extension, data=data, exogenous=list(names.exogenous), targets=targets)
    dynamics = _dynamics(structure, names, data, extension.closures, params.layout)
    if not dynamics.looks_ahead:
        warnings += naming.check_guesses(tables.guess, structure.groups)
    has_trend = any(read.name == TREND for read in [*structure.reads, *plan.reads])
    setup = Setup(
        dynamics=dynamics,
        coefficients=tuple(structure.coefficients),
        unset=structure.unset,
        targets=targets,
        nonnegative=Matcher(names.endogenous, context.dialect).pick("nonnegative", spec.nonnegative),
        estimation=plan,
        observations=observations,
        gap=gap,
        warnings=[*dict.fromkeys(context.dialect.warnings), *context.observed.warnings, *warnings],
        counts_from_origin=has_trend or tables.count_from_origin,
    )
    return extension.model.of(params, _legend(spec, context, setup), setup)
