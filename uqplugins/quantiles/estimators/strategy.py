"""Put a quantile estimator behind the protocol of the loop that spends the budget.

An estimator is a generator, which yields the points that it wants and is sent their outputs. The
loop calls ``propose`` for the points, runs them, and passes the runs to ``update``.

A resumed study reads its runs from a *journal*, the file of those that were finished. If that holds
runs at other points, the estimator is abandoned, and one that can use any runs finishes the study.
See "Journals of another release or machine" in ``docs/running.md``.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.errors import SampleWarning, UQWarning, warn
from uqplugins.execution.loop import Batch
from uqplugins.quantiles.estimators import sampling
from uqplugins.quantiles.estimators.active.rounds import check_active_budget, estimate_actively
from uqplugins.quantiles.estimators.partition import estimate_by_partition
from uqplugins.quantiles.estimators.request import Request
from uqplugins.quantiles.estimators.space import Space
from uqplugins.quantiles.estimators.study import Finding, Steps, Study
from uqplugins.solvers.threads import serial_blas

_ON_SURROGATES = {
    "surrogate": sampling.estimate_on_surrogate,
    "control_variate": sampling.estimate_with_control,
    "stratified": sampling.estimate_by_strata,
}


class QuantileStrategy:
    """Proposes the runs of the requested estimator, whose randomness all comes from ``seed``.

    Attributes
    ----------
    study
        The question, and all the runs so far.
    finding
        The estimator's answer, once it has stopped.
    method, notes
        The method that gives the answer, and what the user should know of a journal's runs.
    """

    finding: Finding

    def __init__(self, request: Request, seed: int) -> None:
        self.study = Study(
            space=Space(request.law),
            levels=np.ravel(request.levels),
            confidence=request.confidence,
            monte_carlo=request.monte_carlo_size,
            budget=request.budget,
            left=request.budget,
            rng=np.random.default_rng(seed),
            X=request.given.X,
            y=request.given.y,
        )
        if request.method == "active":
            check_active_budget(self.study)
        self.method = request.method
        self.notes: list[str] = []
        self._request = request
        self._seed = seed
        self._steps = self._estimator()
        self._outputs: Floats | None = None  # Of the last proposal; None before the first.

    def propose(self, left: int) -> Floats | None:
        """Let the estimator work until it wants runs, and return their points; None at its end."""
        self.study.left = left
        try:
            with serial_blas():  # Only here, so that the user's simulator keeps its threads.
                if self._outputs is None:
                    return next(self._steps)
                return self._steps.send(self._outputs)
        except StopIteration as end:
            self.finding = end.value
            return None

    def update(self, batch: Batch) -> None:
        """Add the runs to the study. If they are not those proposed, start on another estimator."""
        if batch.y.ndim > 1:
            raise ValueError(
                f"A quantile is of one output, but the function has {batch.y.shape[1]}."
            )
        self.study.X = np.concatenate([self.study.X, batch.X])
        self.study.y = np.concatenate([self.study.y, batch.y])
        if batch.as_proposed:
            self._outputs = batch.y
        else:
            self._accept_other_points(batch)
            self._steps = self._finish_from_any_runs()
            self._outputs = None

    def _estimator(self) -> Steps[Finding]:
        """Start the estimator of ``method`` on the study as it stands.

        "active" places runs where they sharpen a Gaussian process's quantile, and "order" takes
        the sample quantile of random runs. "partition" refines a piecewise polynomial near the
        quantile. The others fit a surrogate of this ``kind``, and take its own quantile, or use it
        to weight or to stratify random runs.
        """
        request = self._request
        if self.method == "active":
            return estimate_actively(self.study, request.batch)
        if self.method == "order":
            return sampling.estimate_by_order(self.study)
        if self.method == "partition":
            return estimate_by_partition(self.study, request.degree)
        kind = "thin_plate" if request.surrogate is None else request.surrogate
        return _ON_SURROGATES[self.method](self.study, kind, request.degree)

    def _accept_other_points(self, batch: Batch) -> None:
        """Choose the method that goes on from a journal's runs, and tell the user."""
        self.notes.append(
            "The journal holds other runs than would be chosen now. They are taken as given."
        )
        # A grid needs its own nodes. Strata and control variates weight each run by how it was
        # drawn, which a journal does not say.
        on_grid = self._request.surrogate == "bspline"
        if on_grid or self.method in ("partition", "stratified", "control_variate"):
            name = "bspline" if on_grid else self.method
            self.method = "active"
            self.notes.append(
                f"{name!r} needs runs of its own design, which the journal's are not: the "
                'estimate is that of method="active", on all the runs.'
            )
            warn(self.notes[-1], UQWarning)

        # "order" takes the quantile of independent draws. Its journal holds such draws, but those
        # that finished need not be a fair sample of them.
        new_runs = len(self.study.y) - len(self._request.given.y)
        has_gaps = batch.numbers.max() >= new_runs  # Runs are numbered from 0, as proposed.
        if self.method == "order" and has_gaps:
            self.notes.append(
                "Runs that the journal lacks are replaced by new draws. If they had failed or "
                "been slow because of their inputs, the estimate and its interval are biased."
            )
            warn(self.notes[-1], SampleWarning)

    def _finish_from_any_runs(self) -> Steps[Finding]:
        """Spend the rest of the budget, and then estimate afresh from all the runs.

        The answer thus depends only on the seed and the runs, and so is the same at each later
        resumption, whichever of these runs the journal then holds.
        """
        study = self.study
        if study.left > 0:
            # A stream of its own for each number of runs, so that no earlier draw comes again.
            study.rng = np.random.default_rng([self._seed, len(study.y)])
            yield from self._estimator()
        study.left = 0  # With no budget, the estimator only concludes from the runs.
        study.rng = np.random.default_rng(self._seed)
        finding = yield from self._estimator()
        return finding
