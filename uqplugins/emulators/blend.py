"""Choose among the emulators, or blend them, by cross-validation."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import fixed_seed
from uqplugins.emulators.blend_model import JUDGED_SCORES, Blended, Candidate, settle, stack
from uqplugins.emulators.bounds import bounds_of, check_bounds
from uqplugins.emulators.conditional import Conditional
from uqplugins.emulators.emulator import Emulator
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.neural import NeuralQRGMM
from uqplugins.emulators.neural_model import NeuralQuantiles
from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.errors import ConvergenceWarning, holding_warnings, warn
from uqplugins.inputs.runs import Runs
from uqplugins.laws.marginal_ranks import has_atoms
from uqplugins.laws.scores import quantile_crps

_LEAST_VALIDATED = 20  # Runs.
_LEAST_FOR_NETWORKS = 400  # Sites.
_ENOUGH_HELD_OUT = 6000
_OUTCLASSED = 0.8  # If networks and polynomials score this far apart, one fold is enough.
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
        bounds, fits = bounds_of(runs, output, self._bounds), dict[str, Conditional]()
        names, scores, weights = ["QRGMM"], np.full(2, np.nan), np.ones(1)
        if len(runs) < _LEAST_VALIDATED:
            notes.append("The runs are too few to compare emulators on.")
        else:
            if runs.sites().max() + 1 >= _LEAST_FOR_NETWORKS:
                fits[_NETWORKS] = self._fit_named(_NETWORKS, runs, output, notes)
            judged, tables = self._cross_validate(runs, output, fits.get(_NETWORKS))
            names, quantiles = list(tables), np.array(list(tables.values()))
            weights = self._weigh(names, quantiles, judged, blend=not has_atoms(runs.y))
            scores = np.array(
                [_crps(t, judged) for t in (*quantiles, np.tensordot(weights, quantiles, 1))]
            )
            if "GLaM" not in names:
                notes.append(
                    f"GLaM is left out: it does not follow the law of {runs.output_names[0]}."
                )
        candidates = []
        for name, score, weight in zip(names, scores.tolist(), weights.tolist(), strict=False):
            with holding_warnings():  # The comparison has judged the fit; convergence follows.
                fit = (
                    fits.get(name) or self._fit_named(name, runs, output, notes) if weight else None
                )
            candidates.append(Candidate(name, score, weight, fit))
        if not (converged := all(c.fit.converged for c in candidates if c.fit)):
            warn("A blended emulator's likelihood did not reach its maximum.", ConvergenceWarning)
        return Blended(tuple(candidates), float(scores[-1]), bounds, converged)

    def _reformed(self, runs: Runs, output: int, rng: np.random.Generator) -> Conditional:
        blended = self._fitted.chain.links[output]
        assert isinstance(blended, Blended)
        candidates = (
            replace(c, fit=c.fit and self._fit_named(c.name, runs, output, []))
            for c in blended.candidates
        )
        return replace(blended, candidates=tuple(candidates))

    def _cross_validate(
        self, runs: Runs, output: int, networks: Conditional | None
    ) -> tuple[Runs, dict[str, Floats]]:
        """Return the runs that were held out, and each suitable candidate's quantiles at them.

        The networks hold out five folds among themselves, and the others then use the same.
        """
        count = 3 if networks is None else 5
        folds, names = runs.folds(count), ["QRGMM"] if has_atoms(runs.y) else ["QRGMM", "GLaM"]
        tables = {name: np.empty((len(runs), len(JUDGED_SCORES))) for name in names}
        if isinstance(networks, NeuralQuantiles):
            tables[_NETWORKS] = networks.held_out(runs, JUDGED_SCORES)
        for fold in range(min(math.ceil(count * _ENOUGH_HELD_OUT / len(runs)), count, 4)):
            held = folds == fold
            for name in [name for name in names if name in tables]:
                with holding_warnings() as complaints:
                    part = self._fit_named(name, runs.take(~held), output, [])
                if complaints and name == "GLaM":
                    del tables[name]
                    continue
                for rows in np.array_split(np.flatnonzero(held), held.sum() // 2048 + 1):
                    scores = np.repeat(JUDGED_SCORES[:, None], len(rows), axis=1)
                    tables[name][rows] = part.from_score(runs.X[rows], scores).T
            *others, last = (_crps(table[held], runs.take(held)) for table in tables.values())
            if (
                networks is not None
                and not _OUTCLASSED * min(others) <= last <= min(others) / _OUTCLASSED
            ):
                break
        return runs.take(folds <= fold), {
            name: table[folds <= fold] for name, table in tables.items()
        }

    def _weigh(self, names: list[str], quantiles: Floats, runs: Runs, blend: bool) -> Floats:
        rng, sites = np.random.default_rng(self._seed), runs.sites()
        replicates = stack(quantiles, runs.y, runs.weights, sites, rng)
        if _NETWORKS in names and np.mean(replicates[:, -1] > 0.5) < 0.9:
            # The networks stopped early on these very runs, and extrapolate worse: they must lead.
            replicates = np.pad(
                stack(quantiles[:-1], runs.y, runs.weights, sites, rng), ((0, 0), (0, 1))
            )
        weights = settle(replicates)
        # An average of quantile functions would smear the atoms, which QRGMM alone has exactly.
        return weights if blend else np.eye(len(names))[-1 if weights[-1] > 0.75 else 0]


def _crps(quantiles: Floats, runs: Runs) -> float:
    return float(np.average(quantile_crps(quantiles, JUDGED_SCORES, runs.y), weights=runs.weights))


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
