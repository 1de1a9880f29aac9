"""A fitted mixture of experts.

    F(y | x) = sum over regimes k of p_k(x) F_k(y | x),

where the ``p`` are a softmax of the *gates*, and a *regime* is a continuous *expert* or a point
mass. What passes a bound of the support becomes an atom on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion
from uqplugins.data.copies import with_copies_merged
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional, Widening
from uqplugins.emulators.mixture.accounts import Account
from uqplugins.emulators.mixture.em import MixtureFit, iterated
from uqplugins.emulators.mixture.experts import ExpertFit
from uqplugins.emulators.mixture.gates import log_probabilities
from uqplugins.emulators.mixture.observations import PointMass, observations_of
from uqplugins.emulators.mixture.regimes import Expert, ExpertLaws, experts_at, mixed
from uqplugins.emulators.mixture.regressions import FixedRegression, Regression, Surface
from uqplugins.emulators.mixture.shape import NORMAL
from uqplugins.emulators.mixture.widening import MixtureWidening
from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.supports.record import Support

REGIMES = "regimes"  # The name of the `parameter` that holds their probabilities.
_STEPS_OF_A_REFIT = 30
_GAP = 0.25  # Of the width of an expert's central 90%. A point mass that is farther stands apart.


@dataclass(frozen=True, eq=False)
class Mixed(Conditional):
    """The ``experts`` and then the ``masses``, with a gate for each regime but the first.

    Attributes
    ----------
    experts : tuple of Expert
        The continuous regimes.
    masses : tuple of PointMass
        The others.
    gates : tuple of Surface
        Their logits.
    support : Support
        What the runs were censored by. As for every family, the laws are of the output less any
        moving bound.
    accounts : tuple of Account
        What the summary says of each regime. A fit without noise has none.
    converged : bool
        Whether the EM algorithm did.
    """

    experts: tuple[Expert, ...]
    masses: tuple[PointMass, ...]
    gates: tuple[Surface, ...]
    support: Support
    accounts: tuple[Account, ...]
    converged: bool

    keeps_bounds = True
    _is_rough = False

    @property
    def may_have_gaps(self) -> bool:
        """Whether it has several experts, or a point mass that lies well away from its only one."""
        if len(self.experts) != 1 or not self.masses:
            return len(self.experts) != 1
        (low, _, high), *of_masses = (account.outputs for account in self.accounts)
        reach = _GAP * (high - low)
        return any(not low - reach <= median <= high + reach for _, median, _ in of_masses)

    def law(self, X: Floats) -> ScorePolyline:
        if not len(X):
            return ScorePolyline(SCORES, np.empty((0, len(SCORES))))
        return self.laws_of(X, experts_at(self.experts, X), self.probabilities(X))

    def laws_of(self, X: Floats, experts: list[ExpertLaws], probabilities: Floats) -> ScorePolyline:
        """Return the mixtures of these experts and of the fit's own point masses."""
        offsets = self.support.offsets(X)
        atoms = [mass.value + offsets * mass.moves for mass in self.masses]
        laws = mixed(experts, atoms, probabilities, self._is_rough)
        laws = laws.censored(*self.support.hard().limits(X))
        return ScorePolyline(laws.knots, laws.values - offsets[:, None])

    def rough(self) -> "Mixed":
        parts = (self.experts, self.masses, self.gates, self.support, self.accounts)
        return _RoughMixed(*parts, self.converged)

    def logits(self, X: Floats) -> list[Floats]:
        """Return the gates' values at the rows of ``X``."""
        return [gate.expansion(X) for gate in self.gates]

    def probabilities(self, X: Floats) -> Floats:
        """Return the regimes' probabilities, of shape (regimes, rows)."""
        return np.exp(log_probabilities(self.logits(X), rows=len(X)))

    def parameter(self, name: str, X: Floats) -> Floats:
        """Return the `REGIMES`' probabilities (rows, regimes), in the summary's order."""
        if name != REGIMES:
            return super().parameter(name, X)
        return self.probabilities(X)[self._order() or [0]].T

    def expansions(self, quantity: str) -> list[Expansion]:
        """Return the location of a lone expert, whose terms a study may try for ``quantity``."""
        return [] if self.gates else [self.experts[0].location.expansion]

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        if not self.accounts:
            return [
                ("location", self.experts[0].location.expansion.describe(inputs)),
                ("scale", "no noise"),
            ]
        rows = [("regimes", str(len(self.accounts)))]
        for number, regime in enumerate(self._order(), start=1):
            account = self.accounts[regime]
            rows.append((f"regime {number}", account.describe(output)))
            if self.gates:
                rows.append(("  its chance", account.describe_place(inputs)))
            rows.append(("  its law", self._describe_law(regime, inputs, output)))
        return rows

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> "Mixed":
        """Return a bootstrap replicate: the same regimes and terms, after more steps of EM."""
        if not self.accounts:
            return self
        merged = with_copies_merged(runs)
        factors = with_copies_merged(runs.reweighted(factors)).weights / merged.weights
        return self.moved(self.as_fit(merged, merged.effective_weights() * factors, rng))

    def as_fit(self, runs: Runs, weights: Floats, rng: np.random.Generator | None) -> MixtureFit:
        """Return it as a state of the EM algorithm; with an ``rng``, under drawn priors."""
        observations = observations_of(runs, self.support, weights)
        # Other runs may show other atoms. The fit's own decide.
        is_on_mass = np.any([observations.are_on(mass) for mass in self.masses], axis=0)
        is_exact = ~np.isin(np.arange(len(runs)), observations.censored)
        on_inner_atom = is_on_mass & (observations.on_inner_atom | is_exact)
        observations = observations._replace(on_inner_atom=on_inner_atom)
        experts = tuple(
            ExpertFit(
                expert.warp,
                observations.latent(expert.warp),
                FixedRegression(expert.location, runs.X, rng),
                FixedRegression(expert.scale, runs.X, rng),
                expert.log_typical,
                expert.log_range,
                expert.shape,
                shape_penalty=None if expert.shape == NORMAL else 0.0,
                base=self.experts[0].location.expansion(runs.X) if expert.follows else None,
            )
            for expert in self.experts
        )
        gates = tuple(FixedRegression(gate, runs.X, rng) for gate in self.gates)
        return MixtureFit(observations, experts, self.masses, gates)

    def moved(self, start: MixtureFit) -> "Mixed":
        """Return the mixture with the coefficients that EM reaches from ``start``."""
        fit = iterated(start, _STEPS_OF_A_REFIT, grows=False)

        def surface(regression: Regression) -> Surface:
            return Surface(regression.expansion(), regression.log_variance)

        experts = tuple(
            replace(old, location=surface(new.location), scale=surface(new.scale), shape=new.shape)
            for old, new in zip(self.experts, fit.experts, strict=True)
        )
        return replace(self, experts=experts, gates=tuple(map(surface, fit.gates)))

    def own_widening(self, runs: Runs) -> Widening | None:
        """Return the predictive law in which each regime has an error of its own."""
        if not self.accounts:
            return None
        runs = with_copies_merged(runs)
        fit = self.as_fit(runs, runs.effective_weights(), rng=None)
        return MixtureWidening.after(self, fit)

    def _order(self) -> list[int]:
        """Return the regimes by their median outputs."""
        return sorted(range(len(self.accounts)), key=lambda k: self.accounts[k].outputs[1])

    def _describe_law(self, regime: int, inputs: Sequence[str], output: str) -> str:
        if regime >= len(self.experts):
            mass = self.masses[regime - len(self.experts)]
            return "a point mass on the bound" if mass.moves else "a point mass"
        expert = self.experts[regime]
        noise = "normal" if expert.shape == NORMAL else expert.shape.describe()
        location = expert.location.expansion.describe(inputs, most=4)
        if expert.follows:
            location = f"the centre of regime {self._order().index(0) + 1} plus {location}"
        return f"{expert.warp.describe(output)} is {noise}, about {location}"


class _RoughMixed(Mixed):
    _is_rough = True
