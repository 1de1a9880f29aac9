"""Find plane waves in scattered data. Networks are slow to learn oscillations unaided."""

import numpy as np

from uqplugins.aliases import Floats

_TRIALS, _MOST_ROWS, _MOST_WAVES = 1200, 3000, 4
_SLOWEST, _FASTEST = 3.0, 14.0  # Radians for each standard deviation of the inputs.
_SIGNIFICANT = 18.0  # Noise alone has this power at one frequency with a chance of exp(-18).


def find_waves(X: Floats, signal: Floats, rng: np.random.Generator) -> Floats:
    """Return the frequencies (waves, inputs) that stand out in ``signal``, one after another."""
    dimension, found = X.shape[1], list[Floats]()
    directions = rng.standard_normal((_TRIALS, dimension))
    directions *= rng.random(directions.shape).argsort(axis=1) <= rng.integers(3, size=(_TRIALS, 1))
    lengths = np.sqrt(rng.uniform(_SLOWEST**2, _FASTEST**2, (_TRIALS, 1)))
    trials = directions * lengths / np.linalg.norm(directions, axis=1, keepdims=True)
    rows = rng.permutation(len(X))[:_MOST_ROWS]
    phases = (trials @ X[rows].T).astype(np.float32)
    cosines, sines = np.cos(phases), np.sin(phases)
    for _ in range(_MOST_WAVES):
        signal = (signal - signal.mean()) / (signal.std() or 1.0)
        part = signal[rows].astype(np.float32)
        start = trials[np.argmax((cosines @ part) ** 2 + (sines @ part) ** 2)]
        frequency, power = _sharpen(X[:50_000], signal[:50_000], start)
        if power < max(_SIGNIFICANT, 0.004 * min(len(X), 50_000)):
            break
        # A kink or a bend has ripples in its spectrum too, but a polynomial explains those.
        phase = X @ frequency
        smooth = np.vander(phase / np.abs(phase).max(), 7)
        signal = signal - smooth @ np.linalg.lstsq(smooth, signal)[0]
        wave = wave_features(X, frequency[None])
        ripple = wave @ np.linalg.lstsq(wave, signal)[0]
        if ripple.var() > power / min(len(X), 50_000):  # Over half of what it had.
            found.append(frequency)
            signal = signal - ripple
    return np.reshape(found, (-1, dimension))


def wave_features(X: Floats, frequencies: Floats) -> Floats:
    """Return the cosines, then the sines."""
    phases = X @ frequencies.T
    return np.c_[np.cos(phases), np.sin(phases)]


def _sharpen(X: Floats, signal: Floats, start: Floats) -> tuple[Floats, float]:
    from scipy.optimize import minimize

    def loss(frequency: Floats) -> tuple[float, Floats]:
        terms = signal * np.exp(1j * (X @ frequency))
        total = terms.sum() / len(X)
        return -np.log(abs(total) ** 2 + 1e-30), 2 * np.imag((terms @ X) / (terms.sum() + 1e-30))

    found = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxfun": 12})
    return found.x, len(X) * float(np.exp(-found.fun))
