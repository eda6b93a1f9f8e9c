"""What identifies a run to its checkpoint: all that a user gave, and the results of a few draws.

The names and values of the inputs are a released format. One may be added, but none may be changed.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from agjax.analysis.execution.checkpoints import Checkpoint, Folder, saved_input
from agjax.analysis.execution.runner import Case, ChunkSolver
from agjax.analysis.priors.prior import FittedDraws, PriorLike, draw_parameters
from agjax.analysis.priors.sampling import Design
from agjax.core.errors import listing, warn
from agjax.core.layout import Selection
from agjax.core.model import Model
from agjax.core.snapshot import Snapshot

_PROBE_DRAWS = 8
_PROBE_SEED = 0
_RESULTS = "results asked for"


class Request(NamedTuple):
    """What a user asked of a long run."""

    model: Model
    design: Design
    prior: PriorLike
    applies: str | None
    settings: Mapping[str, object]  # the analysis's own, under their names in `run.json`


def resumable_results(folder: Folder | None, results: Selection) -> Selection:
    """The results to draw, which are fewer if a run was saved before its family had them all.

    A family adds any new kind of result after its others, so the saved run has those of the first few kinds.
    """
    saved = None if folder is None else saved_input(folder, _RESULTS)
    if saved is None or saved == _digest(results.labels):
        return results
    layout = results.layout
    for block, start in zip(layout.blocks, layout.starts, strict=False):
        is_older = results.index < start
        older = results.part(np.flatnonzero(is_older))
        if block.is_new and saved == _digest(older.labels):
            newer = dict.fromkeys(results.column("variable")[~is_older])
            warn(f"this run was saved before the model had {listing(newer)}, so it goes on without them.", str(folder))
            return older
    return results


def open_checkpoint(folder: Folder | None, request: Request, solvers: Sequence[ChunkSolver]) -> Checkpoint | None:
    """The checkpoint of a run, which has a solver for each scenario. With no folder there is none."""
    if folder is None:
        return None
    dimension = solvers[0].case.prior.dimension
    uniforms = np.random.default_rng(_PROBE_SEED).random((_PROBE_DRAWS, dimension))
    draws = [np.asarray(draw_parameters(solver.case.prior, uniforms)) for solver in solvers]
    results = [solver.solve(drawn).values for solver, drawn in zip(solvers, draws, strict=True)]
    return Checkpoint(Path(folder), _inputs(request, solvers[0], draws), probe=np.concatenate(results).ravel())


def _inputs(
    request: Request, solver: ChunkSolver, probe_draws: Sequence[Float[np.ndarray, "_moved draw"]]
) -> dict[str, object]:
    """The inputs in `run.json`. A name completes "it differs from this one in its ..."."""
    info = request.model.info
    design = request.design
    drawn = solver.case.prior.moved.scenario
    printed_draws = [[f"{value:.9g}" for value in draws[: len(drawn)].ravel()] for draws in probe_draws]
    prior = info.uncertainty if request.prior is None else request.prior
    return {
        "files": sorted(info.unlabelled if path == info.path else digest for path, digest in info.inputs.items()),
        "distributions": _digest(drawn.labels, printed_draws),
        _RESULTS: _digest(solver.of.labels),
        "chunk size": solver.chunk,
        **request.settings,
        "method": design.method,
        "seed": design.seed,
        "draws": design.draws,
        "dimension": design.dimension,
        "overrides": str(info.pinned),
        "description": _digest(info.keywords),
        "base values": _digest(_base_values(request.model)),
        "scenarios' values": _digest(info.scenarios),
        "prior": _digest(prior, info.correlations),
        "meaning of applies": request.applies,
        f"Python functions (under JAX {jax.__version__})": [function.code for function in _functions(solver.case)],
    }


def _base_values(model: Model) -> dict[str, str]:
    """Those that differ from the file's, which has its own digest. They are rounded, as some are worked out."""
    everything = model.params.layout.select("*")
    values = model.params.take(everything)
    stated = model.info.stated_values
    if stated is None:
        differs = np.ones(len(values), bool)
    else:
        differs = ~np.isclose(values, stated, rtol=0.0, atol=0.0, equal_nan=True)
    return {everything.labels[place]: f"{values[place]:.12g}" for place in np.flatnonzero(differs)}


def _functions(case: Case) -> Iterator[Snapshot]:
    """The user's own code, in the model and in the prior."""
    yield from case.model._python_functions()
    yield from (value for value in vars(case.prior.law).values() if isinstance(value, Snapshot))


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, default=_plain).encode()).hexdigest()


def _plain(item: object) -> object:
    """What JSON cannot write, in a form that is the same in any process."""
    if isinstance(item, FittedDraws):
        return [item.chosen.labels, item.table, item.reaches]
    if isinstance(item, Mapping):
        return {str(key): value for key, value in item.items()}
    if hasattr(item, "to_csv"):
        return item.to_csv()
    if hasattr(item, "tolist"):
        return item.tolist()
    if hasattr(item, "icdf"):  # a numpyro distribution
        return [type(item).__name__, jax.tree.leaves(item)]
    return "a function" if callable(item) else str(item)
