"""The output's density at its quantiles, from whatever the user can give."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats
from uqplugins.chunking import chunks
from uqplugins.inputs.scores import normal_points
from uqplugins.quantiles.intervals.conditioning import conditional_densities
from uqplugins.quantiles.intervals.likelihood_ratio import Ratio, combine, derive_ratios
from uqplugins.quantiles.intervals.structure import Structure


class Densities(NamedTuple):
    """Estimates, their standard errors, the extra calls, and the inputs' weights if any."""

    values: Floats
    errors: Floats
    calls: int = 0
    weights: Floats | None = None


@dataclass(frozen=True)
class Knowledge:
    """What is known of the model behind a sample."""

    function: Any = None
    inputs: Any = None
    X: Any = None
    along: Any = None
    model: Any = None
    density: Any = None
    psi: Any = None
    vectorized: bool = True

    def given(self) -> list[str]:
        """Name what was given."""
        return [
            name for name, value in vars(self).items() if value is not None and name != "vectorized"
        ]

    def by_conditioning(self, y: Floats, quantiles: Floats) -> Densities:
        """Average conditional densities: the user's, an emulator's, or the function's."""
        model, calls = self.function if self.model is None else self.model, 0
        if self.density is not None:
            table = np.array(
                [_finite(self.density(self.X, q), "density", len(y))[:, 0] for q in quantiles]
            )
        elif hasattr(model := getattr(model, "model", model), "distribution"):
            table = self._of_emulator(model, quantiles)
        else:
            structure = Structure(self.function, self.inputs, self.X, y, self.vectorized)
            table, calls = conditional_densities(structure, self.along, quantiles), structure.calls
        return Densities(table.mean(axis=1), table.std(axis=1) / np.sqrt(table.shape[1]), calls)

    def by_likelihood_ratio(self, y: Floats, quantiles: Floats, notes: list[str]) -> Densities:
        """Combine the estimators of several inputs, with the weights of least variance."""
        if self.psi is not None:
            psi = _finite(self.psi(self.X) if callable(self.psi) else self.psi, "psi", len(y))
            values, errors, weights = combine(
                [Ratio(y[None], row[None]) for row in psi.T.copy()], quantiles
            )
            return Densities(values, errors, 0, weights)
        structure = Structure(self.function, self.inputs, self.X, y, self.vectorized)
        ratios = derive_ratios(structure, self.along, notes)
        weights = np.zeros((len(quantiles), structure.law.dimension))
        values, errors, weights[:, list(ratios)] = combine(list(ratios.values()), quantiles)
        return Densities(values, errors, structure.calls, weights)

    def _of_emulator(self, model: Any, quantiles: Floats) -> Floats:
        if len(model.output_names) > 1:
            raise ValueError("The emulator must have one output: that of the sample.")
        X = self.X
        if X is None:
            law = model.fitted.input_law(self.inputs)
            X = law.from_scores(normal_points(4096, law.dimension, 0))
        points = model.fitted.read_points(X).rows
        conditional = model.fitted.marginal(0)
        parts = [
            conditional.law(points[rows])[:, None].pdf(quantiles)
            for rows in chunks(len(points), 2048)
        ]
        return np.concatenate(parts).T


def _finite(values: Any, name: str, rows: int) -> Floats:
    table = as_floats(values, name)
    if table.ndim not in (1, 2) or len(table) != rows or not np.isfinite(table).all():
        raise ValueError(f"{name} must give finite numbers, one row for each of the {rows} runs.")
    return table.reshape(rows, -1)
