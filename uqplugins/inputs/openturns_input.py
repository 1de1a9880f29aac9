"""One input's law in OpenTURNS, with its atoms exact, and checked against the host's own draws."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from threading import Lock

import numpy as np
import openturns as ot
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.errors import UQWarning, warn
from uqplugins.inputs.host import draw_seed
from uqplugins.inputs.marginals import Discrete, Marginal, Support, Tabulated, discrete
from uqplugins.inputs.recognition import recognise

OPENTURNS_ERRORS = (TypeError, ValueError, RuntimeError, IndexError)  # What its C++ ones become.
_WORDS_TRIED = 8  # Of the generator's state. Once it is seeded, every second word is nonzero.
_generator_lock = Lock()  # OpenTURNS has one random generator, which all threads share.

_TRIAL_DRAWS = 2048  # They show a law's atoms, and whether its quantiles are right.
_CHECKED_LEVELS = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
_CHECK_SIGNIFICANCE = 1e-8
_ATOM_TOLERANCE = 1e-9  # Over the law's width: OpenTURNS finds an atom by bisection, to 1e-12.
MOST_ATOMS = 10**6  # A bound on memory.


class OneInput:
    """A law of one variable. OpenTURNS' quantiles miss its atoms by a little, or by a whole one."""

    def __init__(self, law: ot.Distribution) -> None:
        self._law = _quick_to_invert(law)

    def quantile(self, levels: Floats) -> Floats:
        """Return the quantiles at a flat array of levels."""
        if self._listed is not None:
            return self._listed.quantile(levels)
        quantiles = self._law.computeQuantile(ot.Point(np.ascontiguousarray(levels)))
        return self.on_atoms(np.ravel(quantiles))

    def on_atoms(self, x: Floats) -> Floats:
        """Move the values that all but equal an atom onto it."""
        if self._atoms.size == 0:
            return x
        nearest = self._atoms[np.searchsorted((self._atoms[1:] + self._atoms[:-1]) / 2, x)]
        tolerance = _ATOM_TOLERANCE * np.ptp(np.quantile(self._draws, [0.001, 0.999]))
        return np.where(np.abs(x - nearest) <= tolerance, nearest, x)

    def marginal(self) -> Marginal:
        """Return the law in our own form: atoms, a closed form, or a quantile table.

        A closed form is taken if its quantiles match the law's. Only a table is then checked
        against the draws.
        """
        if self._listed is not None:
            return self._listed
        marginal = recognise(self.quantile, support_of(self._law, 0))
        if isinstance(marginal, Tabulated):
            self._warn_if_unlike_draws()
        return marginal

    @cached_property
    def _listed(self) -> Discrete | None:
        """The law, if it is discrete and OpenTURNS can list its atoms."""
        if not self._law.isDiscrete():
            return None
        ends = self._law.getRange()
        if self._law.isIntegral() and ends.getVolume() > MOST_ATOMS:
            return None
        try:
            support = self._law.getSupport()
        except OPENTURNS_ERRORS:
            return None
        return discrete(np.ravel(support), probabilities=np.ravel(self._law.computePDF(support)))

    @cached_property
    def _atoms(self) -> Floats:
        """The values that are drawn more than once. A function of a law may hide its atoms."""
        if self._listed is not None:
            return self._listed.values
        if self._law.isContinuous() and class_name(self._law) != "CompositeDistribution":
            return np.empty(0)
        values, counts = np.unique(self._draws, return_counts=True)
        return values[counts > 1]

    @cached_property
    def _draws(self) -> Floats:
        with drawing_from(np.random.default_rng(0)):
            return np.ravel(self._law.getSample(_TRIAL_DRAWS))

    def _warn_if_unlike_draws(self) -> None:
        """Count the draws on each side of some quantiles: some classes' integrals go astray."""
        quantiles = self.quantile(_CHECKED_LEVELS)
        below = np.sum(self._draws[:, None] < quantiles, axis=0)
        up_to = np.sum(self._draws[:, None] <= quantiles, axis=0)
        chance_of_so_many = special.bdtrc(below - 1, _TRIAL_DRAWS, _CHECKED_LEVELS)
        chance_of_so_few = special.bdtr(up_to, _TRIAL_DRAWS, _CHECKED_LEVELS)
        if np.minimum(chance_of_so_many, chance_of_so_few).min() < _CHECK_SIGNIFICANCE:
            warn(
                f"OpenTURNS' quantiles of this {class_name(self._law)} disagree with its own "
                "draws. Designs and studies follow the quantiles: write the law another way.",
                UQWarning,
            )


def _quick_to_invert(law: ot.Distribution) -> ot.Distribution:
    """Write a function of one variable as the class whose quantiles need no nested integrals."""
    if class_name(law) != "PushForwardDistribution":
        return law
    image = law.getImplementation()
    if image.getAntecedent().getDimension() > 1:
        return law
    return ot.Distribution(ot.CompositeDistribution(image.getFunction(), image.getAntecedent()))


def support_of(law: ot.Distribution, input_number: int) -> Support:
    """Return the ends of one input's range, unless they only stand for infinity."""
    ends = law.getRange()
    low = ends.getLowerBound()[input_number]
    high = ends.getUpperBound()[input_number]
    return Support(
        low if ends.getFiniteLowerBound()[input_number] else -np.inf,
        high if ends.getFiniteUpperBound()[input_number] else np.inf,
    )


def class_name(law: ot.Distribution) -> str:
    """Return the name of the class behind a law, such as "Normal"."""
    return law.getImplementation().getClassName()


def generator_state() -> ot.RandomGeneratorState:
    """Return the state of OpenTURNS' global generator, which is safe to restore."""
    # OpenTURNS 1.26 seeds it at its first draw. The zeros that it has till then would draw -1.
    if not any(ot.RandomGenerator.GetState().getBuffer()[:_WORDS_TRIED]):
        seed = ot.ResourceMap.GetAsUnsignedInteger("RandomGenerator-InitialSeed")
        ot.RandomGenerator.SetSeed(seed)
    return ot.RandomGenerator.GetState()


@contextmanager
def drawing_from(rng: np.random.Generator) -> Iterator[None]:
    """Seed OpenTURNS' global generator from ``rng``, and restore its state afterwards."""
    with _generator_lock:
        state = generator_state()
        ot.RandomGenerator.SetSeed(draw_seed(rng))
        try:
            yield
        finally:
            ot.RandomGenerator.SetState(state)
