"""Find plane waves in scattered data. Networks are slow to learn oscillations unaided.

The periodogram of a standardised signal s at n points x has, at a frequency vector ω, the *power*

    P(ω) = n |mean(s exp(i ω·x))|².

For pure noise it is about exponential with mean one. A wave that makes up a share V of the signal's
variance has the power n V / 2. Waves are found one at a time, and each is taken off the signal.
Their cosines and sines then serve a network as further inputs.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats

# These empirical limits trade the chance of finding a wave against the time of the search.
_MOST_WAVES = 4
_TRIALS = 1200  # Random frequencies, of which the most powerful is refined.
_MOST_TRIAL_ROWS = 3000
_MOST_REFINING_ROWS = 50_000
_REFINING_EVALUATIONS = 12
_MOST_ACTIVE_INPUTS = 3  # In one trial.
_SLOWEST = 3.0  # Radians for each standard deviation of the inputs. Slower waves need no help.
_FASTEST = 14.0

_SIGNIFICANT_POWER = 18.0  # Noise alone reaches it at one frequency with a chance of exp(-18).
_LEAST_POWER_PER_ROW = 0.004  # A wave must also make up 0.8% of the variance.
_POLYNOMIAL_TERMS = 7  # Degree six follows a kink or a bend, but not many periods of a wave.
_TINY = 1e-30  # Keeps the logarithm finite where the power is zero.


class _Peak(NamedTuple):
    """A local maximum of the periodogram."""

    frequency: Floats
    power: float


def find_waves(X: Floats, signal: Floats, rng: np.random.Generator) -> Floats:
    """Return the frequencies (waves, inputs) of a ``signal`` at standardised points ``X``."""
    dimension = X.shape[1]
    trials = _trial_frequencies(dimension, rng)
    trial_rows = rng.permutation(len(X))[:_MOST_TRIAL_ROWS]
    phases = (trials @ X[trial_rows].T).astype(np.float32)
    cosines = np.cos(phases)
    sines = np.sin(phases)
    count = min(len(X), _MOST_REFINING_ROWS)
    found = []
    for _ in range(_MOST_WAVES):
        signal = _standardise(signal)
        subsample = signal[trial_rows].astype(np.float32)
        trial_powers = (cosines @ subsample) ** 2 + (sines @ subsample) ** 2  # Up to a factor.
        peak = _refine(X[:count], signal[:count], start=trials[np.argmax(trial_powers)])
        if peak.power < max(_SIGNIFICANT_POWER, _LEAST_POWER_PER_ROW * count):
            break
        # A kink or a bend has peaks in its spectrum too, but a polynomial explains those. A true
        # wave keeps over half of its variance, 2 P / n, when the polynomial is taken off.
        phase = X @ peak.frequency
        polynomials = np.vander(phase / np.abs(phase).max(), _POLYNOMIAL_TERMS)
        signal = signal - _least_squares_fit(polynomials, signal)
        wave = _least_squares_fit(wave_features(X, peak.frequency[None]), signal)
        if wave.var() > peak.power / count:
            found.append(peak.frequency)
            signal = signal - wave
    return np.reshape(found, (-1, dimension))


def wave_features(X: Floats, frequencies: Floats) -> Floats:
    """Return cos(ω·x) for each frequency and then each sin(ω·x), of shape (rows, 2 * waves)."""
    phases = X @ frequencies.T
    return np.c_[np.cos(phases), np.sin(phases)]


def _trial_frequencies(dimension: int, rng: np.random.Generator) -> Floats:
    """Draw frequencies (trials, inputs), each in a random direction among a few random inputs."""
    directions = rng.standard_normal((_TRIALS, dimension))
    shuffled_ranks = rng.random(directions.shape).argsort(axis=1)
    active_counts = 1 + rng.integers(_MOST_ACTIVE_INPUTS, size=(_TRIALS, 1))
    directions[shuffled_ranks >= active_counts] = 0.0
    # Uniform squared lengths cover a ring in the plane evenly.
    lengths = np.sqrt(rng.uniform(_SLOWEST**2, _FASTEST**2, (_TRIALS, 1)))
    return directions * lengths / np.linalg.norm(directions, axis=1, keepdims=True)


def _refine(X: Floats, signal: Floats, start: Floats) -> _Peak:
    """Climb the periodogram from the frequency ``start``."""
    from scipy.optimize import minimize

    def loss_and_gradient(frequency: Floats) -> tuple[float, Floats]:
        """Return -log |T|² for T = mean(s exp(i ω·x)); its gradient is -2 Re(∇T / T)."""
        terms = signal * np.exp(1j * (X @ frequency))
        total = terms.sum()
        loss = -np.log(abs(total / len(X)) ** 2 + _TINY)
        return loss, 2 * np.imag((terms @ X) / (total + _TINY))

    options = {"maxfun": _REFINING_EVALUATIONS}
    found = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
    return _Peak(found.x, power=len(X) * float(np.exp(-found.fun)))


def _standardise(signal: Floats) -> Floats:
    centred = signal - signal.mean()
    spread = signal.std()
    return centred if spread == 0 else centred / spread


def _least_squares_fit(matrix: Floats, signal: Floats) -> Floats:
    """Return the projection of ``signal`` on the columns of ``matrix``."""
    coefficients, *_ = np.linalg.lstsq(matrix, signal)
    return matrix @ coefficients
