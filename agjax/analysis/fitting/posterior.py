"""The posterior of parameters, given priors and targets, by numpyro's No-U-Turn sampler."""

from collections.abc import Callable
from dataclasses import dataclass, field

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as distributions
import pandas as pd
from jaxtyping import Float
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import NUTS, init_to_median

from agjax.analysis.execution.progress import task
from agjax.analysis.execution.status import on_the_terminal
from agjax.analysis.fitting.calibration import fit_table, warn_of_misfit
from agjax.analysis.fitting.chains import run_chains
from agjax.analysis.fitting.observations import read_targets
from agjax.analysis.fitting.posterior_priors import Posed, pose_with_prior
from agjax.analysis.fitting.targets import HostMisfit, Problem, Targets
from agjax.analysis.frames import Scenarios, gather
from agjax.analysis.priors.prior import FittedDraws, PriorLike
from agjax.analysis.priors.stated import governing_entries, uncertain_sizes
from agjax.analysis.uncertainty.montecarlo import Uncertainty, uncertainty
from agjax.core.errors import InputError, SolveError, listing, located, warn
from agjax.core.model import Model
from agjax.core.names import Patterns
from agjax.core.reach import UNSAID, Reach, read_applies
from agjax.core.tables import TableReference
from agjax.core.tabular import Tabular

_FEWEST_DRAWS = 8
_MOST_R_HAT = 1.05
_ENOUGH_EFFECTIVE_DRAWS = 100  # or a quarter of all the draws, if that is fewer
_MOST_FOR_DENSE_MASS = 30  # parameters, each of which needs ten warm-up steps
_TARGET_ACCEPTANCE = 0.9
_DRAWS_FOR_MEDIAN = 501
_PASSES_IN_A_STEP = 30  # roughly: fifteen solves, and their gradients
_FREE = "_free"  # the site that holds the parameters


@dataclass(frozen=True, repr=False)
class Posterior(Tabular):
    """The outcome of `posterior`.

    Attributes:
        summary: Each parameter's posterior mean (`value`), standard deviation (`se`) and quantiles, with R-hat and
            the effective sample size.
        samples: The draws, with a column for each parameter.
        model: The model at the posterior mean. Its distributions are still the priors.
        divergences: The number of transitions that diverged.
        converged: Whether the chains mixed.
    """

    samples: pd.DataFrame
    model: Model
    divergences: int
    converged: bool
    _problem: Problem = field(kw_only=True)

    def results(
        self, of: Patterns | None = None, *, scenario: Scenarios = None, keep_samples: bool = False
    ) -> Uncertainty:
        """Carry the posterior through to results, with one solve for each draw.

        Parameters that were not fitted are held, and a warning names any that have distributions.

        Args:
            of: The results, by name or pattern; by default all.
            scenario: One scenario or several; by default all.
            keep_samples: Whether to keep every draw's results.

        Returns:
            What `uncertainty` returns.
        """
        problem = self._problem
        table = self.samples[problem.free.labels].to_numpy(float).T
        draws = FittedDraws(problem.free, table, problem.reaches)
        _warn_of_unfitted(problem, list(self.model.pick_scenarios(scenario)))
        return uncertainty(
            self.model,
            len(self.samples),
            of=of,
            scenario=scenario,
            prior=draws,
            sampling="lhs",
            keep_samples=keep_samples,
        )


def _warn_of_unfitted(problem: Problem, scenarios: list[str]) -> None:
    """Name the distributions that the posterior's draws leave out."""
    model = problem.model
    entries = governing_entries(model.params.layout, model.info.uncertainty, UNSAID)
    fitted = set(problem.free.index.tolist())
    held = [entry.pattern for i, entry in entries.items() if i not in fitted]
    for name in scenarios:
        fitted_here = set(problem.free.index[problem.reaches[name] == Reach.SCENARIO].tolist())
        sizes = uncertain_sizes(model, name)
        held += [f"{size.entry.pattern} in {name}" for i, size in sizes.items() if i not in fitted_here]
    if held:
        warn(
            f"these results carry only the doubt about what was fitted. {listing(dict.fromkeys(held))} is uncertain "
            "too, and is held here, so the intervals are too narrow wherever it matters."
        )


def posterior(
    model: Model,
    targets: "TableReference | Targets",
    free: Patterns | None = None,
    *,
    prior: PriorLike = None,
    draws: int = 1000,
    warmup: int = 500,
    chains: int = 2,
    seed: int = 0,
    progress: bool = False,
    applies: str | None = None,
) -> Posterior:
    """Sample the posterior with NUTS, taking each target as normal around the model's result.

    Args:
        model: The model.
        targets: As for `calibrate`. Without an sd, one common error size is inferred too.
        free: The parameters to fit. By default, all that have a prior, but for shocks that the targets' scenarios
            do not set.
        prior: A dict of distributions or a numpyro model, in place of the model's own distributions.
        draws: The draws to keep from each chain.
        warmup: The steps in which each chain is tuned first.
        chains: The number of chains.
        seed: The same seed gives the same draws.
        progress: Whether to show a progress bar.
        applies: As for `calibrate`.

    Returns:
        The posterior. Warnings say if the chains have not mixed, or if any transitions diverged.

    Example:
        >>> import pandas as pd
        >>> model = agjax.from_function(lambda p: {"y": p["a"]}, {"a": 0.0}, uncertainty={"a": "Normal(0, 1)"})
        >>> found = agjax.posterior(model, pd.DataFrame({"variable": ["y"], "value": [4.0], "sd": [1.0]}))
        >>> round(found.summary["value"].item())
        2
    """
    targets = read_targets(model, targets)
    if draws < _FEWEST_DRAWS or warmup < 1 or chains < 1 or seed < 0:
        raise InputError("a posterior needs at least 8 draws, 1 warm-up step and 1 chain, and a seed of 0 or more.")
    with located(model.info.origin):
        posed = pose_with_prior(model, targets, free, prior, read_applies(applies))
    problem = posed.problem
    misfit = problem.misfit
    kernel = NUTS(
        _joint_density(posed, misfit),
        init_strategy=init_to_median,
        dense_mass=len(problem.free) <= min(_MOST_FOR_DENSE_MASS, warmup // 10),
        target_accept_prob=_TARGET_ACCEPTANCE,
    )
    passes = _PASSES_IN_A_STEP * chains * (warmup + draws)
    with on_the_terminal(progress), task("Finding the posterior"), model.expecting(passes):
        steps = run_chains(kernel, _FREE, chains=chains, warmup=warmup, draws=draws, seed=seed, is_slow=model.is_slow)
    values = np.asarray(steps.values)
    mean = values.mean((0, 1))
    fit_table(problem, mean)  # for its caveats
    if targets.known:
        warn_of_misfit(misfit.errors(mean), parameters=0)
    return _summarise(problem, values, divergences=int(steps.diverged.sum()))


def _joint_density(posed: Posed, misfit: HostMisfit) -> Callable[[], None]:
    """The numpyro model: the prior, and scaled errors that are Normal(0, noise).

    The noise is one if the targets have an sd. Otherwise it is half normal, and about as large as the targets.
    """
    targets = posed.problem.targets
    first_errors = _errors_at_middle(posed, misfit)
    typical_size = float(np.sqrt(np.mean(first_errors**2 + (targets.value / targets.scale) ** 2))) or 1.0
    if not targets.known:
        warn("the targets have no sd, so one common error size is inferred as well. Add an sd column if you know them.")

    def joint() -> None:
        errors = misfit.traced(numpyro.deterministic(_FREE, posed.sample()))
        noise = 1.0 if targets.known else numpyro.sample("_noise", distributions.HalfNormal(typical_size))
        log_likelihood = distributions.Normal(0.0, noise, validate_args=False).log_prob(errors).sum()
        numpyro.factor("_targets", jnp.where(jnp.isnan(log_likelihood), -jnp.inf, log_likelihood))

    return joint


def _errors_at_middle(posed: Posed, misfit: HostMisfit) -> Float[np.ndarray, " target"]:
    """The errors at the prior's median, having made sure that they and their gradient are finite."""
    problem = posed.problem
    seeded = numpyro.handlers.seed(posed.sample, 0)
    at_median = numpyro.handlers.substitute(seeded, substitute_fn=init_to_median(num_samples=_DRAWS_FOR_MEDIAN))
    middle = np.asarray(at_median())
    errors = misfit.errors(middle)
    if not np.isfinite(errors).all():
        fit_table(problem, middle)  # which may know why
        raise SolveError("the model breaks its conditions at the middle of the priors. Move or narrow them.")
    gradient = errors @ misfit.slopes(middle)
    if not np.isfinite(gradient).all():
        names = problem.free.column("label")[~np.isfinite(gradient)]
        raise SolveError(f"the gradient in {listing(names)} is not finite at the middle of the priors. Move them.")
    return errors


def _summarise(problem: Problem, values: Float[np.ndarray, "chain draw free"], divergences: int) -> Posterior:
    labels = problem.free.column("label")
    pooled = values.reshape(-1, len(labels))
    with np.errstate(all="ignore"):
        r_hat = split_gelman_rubin(values)
        effective = effective_sample_size(values)
    has_mixed = (r_hat < _MOST_R_HAT) & (effective >= min(_ENOUGH_EFFECTIVE_DRAWS, len(pooled) / 4))
    varies = np.ptp(pooled, axis=0) > 0
    is_fixed_by_prior = ~varies & varies.any()  # if nothing at all varies, the chains are stuck
    poor = ~has_mixed & ~is_fixed_by_prior
    if poor.any():
        warn(
            f"the chains have not mixed for {listing(labels[poor])} (R-hat up to {np.max(r_hat[poor]):.3g}, effective "
            f"sample size down to {np.min(effective[poor]):.0f}). "
            "Do not use these figures: take more draws and warm-up."
        )
    if divergences:
        warn(
            f"{divergences} of {len(pooled)} transitions diverged, so the posterior may be biased. "
            "Narrow the priors to where the model solves, or check the targets' sd."
        )
    low, median, high = np.quantile(pooled, [0.025, 0.5, 0.975], axis=0)
    summary = pd.DataFrame(
        {
            "parameter": labels,
            "start": problem.start,
            "value": pooled.mean(0),
            "se": pooled.std(0, ddof=1),
            "q025": low,
            "q50": median,
            "q975": high,
            "r_hat": r_hat,
            "ess": effective,
            "divergences": divergences,
        }
    )
    return Posterior(
        summary=gather(problem.model, [summary]),
        samples=pd.DataFrame(pooled, columns=list(labels)),
        model=problem.at(pooled.mean(0)),
        divergences=divergences,
        converged=not poor.any(),
        _problem=problem,
    )
