"""Refit an emulator to resampled runs, by Rubin's Bayesian bootstrap.

Each site (a distinct input point) gets an exponential weight, so that no run ever leaves the fit.
The refits come in groups of 10 to 19. A group first chooses the model's *form* anew, on a
resampling of its own, so that the error of that choice counts too. The form is the basis terms, the
transformation of the output, and the tails. The group's refits keep it and move the coefficients
alone, unless the emulator can only be fitted anew.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import holding_warnings
from uqplugins.execution.process_pools import start_workers
from uqplugins.progress import progress_bar
from uqplugins.solvers.threads import serial_blas

REFITS_PER_FORM = 10  # A form costs a full fit: fewer of them save time, and widen the interval.
_LEAST_FACTOR = 1e-3  # Keeps every run's weight positive, as the fits require.


class _Group(NamedTuple):
    """The refits that share one form. With a seed of its own, it may run on any worker."""

    size: int
    seed: int


def refitted_chains(
    fitted: FittedModel, refits: int, rng: np.random.Generator, executor: Any
) -> Iterator[Chain]:
    """Yield ``refits`` refits, each as a chain: the conditional laws of all the outputs.

    They do not depend on where they are computed. If ``executor`` is None, that is this process.
    """
    forms = refits // REFITS_PER_FORM
    sizes = [len(part) for part in np.array_split(np.arange(refits), forms)]
    groups = [_Group(size, seed=int(rng.integers(2**63))) for size in sizes]
    if executor is None:
        for group in groups:
            yield from _refit_group(fitted, group)
        return

    start_workers(executor)
    futures = []
    try:
        for group in groups:
            futures.append(executor.submit(_refit_group, fitted, group))
        for future in futures:
            yield from future.result()
    finally:  # After an error or a Ctrl-C, the workers must not go on.
        for future in futures:
            future.cancel()


def _refit_group(fitted: FittedModel, group: _Group) -> list[Chain]:
    """Choose a form on one resampling, then refit its coefficients on fresh ones."""
    rng = np.random.default_rng(group.seed)
    sites = fitted.runs.sites()
    chains = []
    # The hidden bar is the outermost one on a worker, and so keeps the fits from drawing theirs.
    with holding_warnings(), serial_blas(), progress_bar("", show=False):
        form = fitted.reselected(_weight_factors(sites, rng), rng)
        for _ in range(group.size):
            refit = form.refitted(_weight_factors(sites, rng), rng)
            chains.append(refit.chain)
    return chains


def _weight_factors(sites: Ints, rng: np.random.Generator) -> Floats:
    """Return a factor for each run's weight, of mean one; ``sites`` numbers each run's site.

    The runs of a site share one exponential draw, so that they are resampled together.
    """
    of_sites = np.maximum(rng.exponential(size=sites.max() + 1), _LEAST_FACTOR)
    of_runs = of_sites[sites]
    return of_runs / of_runs.mean()
