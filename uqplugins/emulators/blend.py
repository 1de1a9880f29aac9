"""Choose among the emulators, or blend them, by cross-validation."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Bools, Floats, Seed
from uqplugins.checks import fixed_seed
from uqplugins.emulators.blend_model import JUDGED_SCORES, Blended, Candidate, settle, stack
from uqplugins.emulators.bounds import bounds_of, check_bounds
from uqplugins.emulators.conditional import Conditional
from uqplugins.emulators.emulator import Emulator
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.neural import NeuralQRGMM
from uqplugins.emulators.neural_model import NeuralQuantiles
from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.errors import holding_warnings
from uqplugins.inputs.runs import Runs
from uqplugins.laws.marginal_ranks import has_atoms
from uqplugins.laws.scores import quantile_crps

_LEAST_VALIDATED = 20  # Runs.
_LEAST_FOR_NETWORKS = 400  # Sites.
_ENOUGH_HELD_OUT = 6000
_NETWORKS = NeuralQRGMM.__name__


class Blend(Emulator):
    """The emulator that `fit` returns."""

    def __init__(
        self,
        inputs: Any = None,
        *,
        rng: Seed = None,
        bounds: Any = None,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        super().__init__(inputs, independent, progress)
        self._seed, self._bounds = fixed_seed(rng), check_bounds(bounds)

    def _options(self) -> dict[str, Any]:
        return {"rng": self._seed, "bounds": self._bounds}

    def _title(self) -> str:
        return "Emulator"

    def _fit_named(self, name: str, runs: Runs, output: int, notes: list[str]) -> Conditional:
        emulators = (
            QRGMM(self._law, bounds=self._bounds),
            GLaM(self._law),
            NeuralQRGMM(self._law, rng=self._seed, bounds=self._bounds),
        )
        return next(e for e in emulators if type(e).__name__ == name)._fit_conditional(
            runs, output, notes
        )

    def _fit_conditional(self, runs: Runs, output: int, notes: list[str]) -> Conditional:
        fits, bounds = (
            self._suitable_fits(runs, output, notes),
            bounds_of(runs, output, self._bounds),
        )
        scores, weights = np.full(len(fits) + 1, np.nan), np.ones(1)
        if len(fits) > 1:
            held, quantiles = self._cross_validate(fits, runs, output)
            judged = runs.take(held)
            weights = self._weigh(list(fits), quantiles, judged, blend=not has_atoms(runs.y))
            for k, table in enumerate([*quantiles, np.tensordot(weights, quantiles, 1)]):
                scores[k] = np.average(
                    quantile_crps(table, JUDGED_SCORES, judged.y), weights=judged.weights
                )
        candidates = tuple(
            Candidate(name, float(score), float(weight), fit if weight else None)
            for (name, fit), score, weight in zip(fits.items(), scores, weights, strict=False)
        )
        return Blended(
            candidates, float(scores[-1]), bounds, all(c.fit.converged for c in candidates if c.fit)
        )

    def _reformed(self, runs: Runs, output: int, rng: np.random.Generator) -> Conditional:
        blended = self._fitted.chain.links[output]
        assert isinstance(blended, Blended)
        candidates = (
            replace(c, fit=c.fit and self._fit_named(c.name, runs, output, []))
            for c in blended.candidates
        )
        return replace(blended, candidates=tuple(candidates))

    def _suitable_fits(self, runs: Runs, output: int, notes: list[str]) -> dict[str, Conditional]:
        fits = {"QRGMM": self._fit_named("QRGMM", runs, output, notes)}
        if len(runs) < _LEAST_VALIDATED:
            notes.append("The runs are too few to compare emulators on.")
            return fits
        with holding_warnings() as complaints:
            glam = None if has_atoms(runs.y) else self._fit_named("GLaM", runs, output, [])
        if glam is None or complaints:
            notes.append(f"GLaM is left out: it does not follow the law of {runs.output_names[0]}.")
        else:
            fits["GLaM"] = glam
        if runs.sites().max() + 1 >= _LEAST_FOR_NETWORKS:
            fits[_NETWORKS] = self._fit_named(_NETWORKS, runs, output, [])
        return fits

    def _cross_validate(
        self, fits: dict[str, Conditional], runs: Runs, output: int
    ) -> tuple[Bools, Floats]:
        """Return which runs were held out, and each candidate's quantiles at them.

        The networks hold out five folds among themselves, and the others then use the same.
        """
        count = 5 if _NETWORKS in fits else 3
        folds, used = (
            runs.folds(count),
            min(math.ceil(count * _ENOUGH_HELD_OUT / len(runs)), count, 4),
        )
        quantiles = np.empty((len(fits), len(runs), len(JUDGED_SCORES)))
        for table, (name, fit) in zip(quantiles, fits.items(), strict=True):
            if isinstance(fit, NeuralQuantiles):
                table[:] = fit.held_out(runs, JUDGED_SCORES)
                continue
            for held in (folds == fold for fold in range(used)):
                with holding_warnings():
                    part = self._fit_named(name, runs.take(~held), output, [])
                for rows in np.array_split(np.flatnonzero(held), held.sum() // 2048 + 1):
                    table[rows] = part.from_score(
                        runs.X[rows], np.repeat(JUDGED_SCORES[:, None], len(rows), 1)
                    ).T
        return folds < used, quantiles[:, folds < used]

    def _weigh(self, names: list[str], quantiles: Floats, runs: Runs, blend: bool) -> Floats:
        rng, sites = np.random.default_rng(self._seed), runs.sites()
        replicates = stack(quantiles, runs.y, runs.weights, sites, rng)
        if _NETWORKS in names and np.mean(replicates[:, -1] > 0.2) < 0.9:
            # Polynomials extrapolate better, so the networks must clearly earn their place.
            replicates = np.pad(
                stack(quantiles[:-1], runs.y, runs.weights, sites, rng), ((0, 0), (0, 1))
            )
        weights = settle(replicates)
        # An average of quantile functions would smear the atoms, which QRGMM alone has exactly.
        return weights if blend else np.eye(len(names))[-1 if weights[-1] > 0.75 else 0]


def fit(
    X: ArrayLike,
    y: ArrayLike,
    inputs: Any = None,
    rng: Seed = None,
    *,
    weights: ArrayLike | None = None,
    missing: str = "raise",
    bounds: Any = None,
    independent: bool = False,
    progress: bool = True,
) -> Emulator:
    """Fit the emulators that suit the runs, and return the best or a blend of them.

    They are compared by cross-validated CRPS, with the replications of a site in one fold. The
    result's ``summary()`` shows the comparison. The arguments are those of `NeuralQRGMM` and of
    `Emulator.fit`.
    """
    blend = Blend(inputs, rng=rng, bounds=bounds, independent=independent, progress=progress)
    return blend.fit(X, y, weights=weights, missing=missing)
