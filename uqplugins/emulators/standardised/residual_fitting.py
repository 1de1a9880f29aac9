"""Fit the residual process: mix quantile regressions into the baseline as far as they help.

    quantiles(f) = baseline + share * departure(f)

The baseline is the residuals' own smoothed law, tabulated at `SCORES`. The departure comes from
quantile regressions on the features ``f``. Cross-validation chooses the number of features, the
smoothing and the share; without a clear gain, the baseline stays alone.

The residuals are standardised, and the features are functions of the inputs. `SCORES` is a fixed
grid of normal scores. ``golden_sequence`` stands in for uniform draws, so that no seed is needed.

At each score, the departure is ``constant + f @ slopes``. Raw, it is the regression less the
baseline. Smoothed, it is the regression less the sample quantile, with each coefficient fitted by a
polynomial in the score. The *supported* scores leave enough runs beyond a regression to settle it.
The runs' ``weights`` sum to their effective number.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.emulators.standardised.residual_process import ResidualProcess
from uqplugins.emulators.standardised.residual_regressions import (
    Residuals,
    regress,
    supported_scores,
)
from uqplugins.laws.score_polyline import SCORES
from uqplugins.laws.scoring_rules import quantile_crps

_DEGREES = (2, 6, None)  # Of each coefficient as a polynomial in the score; None leaves it raw.
_SHARES = (0.35, 0.7, 1.0)
_FEATURE_RANGE = (0.002, 0.998)  # Features are clipped at these levels, which limits leverage.

# These limit the time of the choice.
_FOLDS = 4
_MOST_VALIDATED = 20_000
_SCORE_STRIDE = 6  # It looks at every sixth score.
_MOST_FAILURES = 2  # Numbers of features in a row that bring no gain.

# Empirical: they trade a missed change of shape against one that is only noise.
_RUNS_PER_COEFFICIENT = 25
_CLEAR_GAIN = 1.25  # Standard errors by which a gain must exceed zero.
_ERROR_DISCOUNT = 0.3  # Standard errors that are taken off a gain, in favour of steadier forms.


class _Form(NamedTuple):
    """What cross-validation chooses."""

    feature_count: int
    degree: int | None
    share: float


class _Trial(NamedTuple):
    form: _Form
    merit: float  # Its discounted gain in CRPS over the baseline; zero unless that is clear.


_BASELINE_ALONE = _Trial(_Form(feature_count=0, degree=None, share=0.0), merit=0.0)


def fit_residual_process(
    residuals: Residuals, feature_counts: Sequence[int], baseline: Floats, workers: int | None
) -> ResidualProcess:
    """Fit the process on the first few features; ``feature_counts`` lists how many, rising."""
    lows, highs = np.quantile(residuals.features, _FEATURE_RANGE, axis=0)
    clipped = residuals._replace(features=np.clip(residuals.features, lows, highs))
    form = _choose_form(clipped, feature_counts, baseline, workers)
    count = form.feature_count
    chosen = clipped.with_first_features(count)
    return _fit_form(form, chosen, baseline, lows[:count], highs[:count], workers)


def refit_residual_process(
    process: ResidualProcess, residuals: Residuals, baseline: Floats
) -> ResidualProcess:
    """Return the process of the same form and range of features, on a bootstrap's residuals."""
    form = _Form(process.feature_count, process.degree, process.share)
    residuals = residuals.with_first_features(process.feature_count)
    clipped = residuals._replace(features=np.clip(residuals.features, process.lows, process.highs))
    return _fit_form(form, clipped, baseline, process.lows, process.highs, workers=1)


def _fit_form(
    form: _Form,
    residuals: Residuals,
    baseline: Floats,
    lows: Floats,
    highs: Floats,
    workers: int | None,
) -> ResidualProcess:
    """Fit one form, on features that are already clipped to ``lows`` and ``highs``."""
    slopes = np.empty((0, len(SCORES)))
    if form.feature_count:
        scores = supported_scores(residuals)
        departure = regress(residuals, scores, workers).departure(baseline, form.degree)
        # Beyond those scores the departure stays constant, so that the tails are the baseline's.
        constant = np.interp(SCORES, scores, departure.constant)
        baseline = baseline + form.share * constant
        slopes = form.share * np.array([np.interp(SCORES, scores, row) for row in departure.slopes])
    return ResidualProcess(baseline, slopes, lows, highs, form.degree, form.share)


def _choose_form(
    residuals: Residuals, feature_counts: Sequence[int], baseline: Floats, workers: int | None
) -> _Form:
    """Try more and more features, while the runs are enough for them and they bring gains."""
    run_count = len(residuals.values)
    rows = np.flatnonzero(golden_sequence(run_count) < _MOST_VALIDATED / run_count)
    best = _BASELINE_ALONE
    failures = 0
    for count in feature_counts:
        too_few_runs = residuals.weights.sum() < _RUNS_PER_COEFFICIENT * (count + 1)
        if too_few_runs or failures == _MOST_FAILURES:
            break
        trial = _best_trial(residuals.with_first_features(count).take(rows), baseline, workers)
        if trial.merit > best.merit:
            best = trial
            failures = 0
        else:
            failures += 1
    return best.form


def _best_trial(residuals: Residuals, baseline: Floats, workers: int | None) -> _Trial:
    """Return the best smoothing and share, on all the features of ``residuals``."""
    run_count, feature_count = residuals.features.shape
    gains = _held_out_gains(residuals, baseline, workers) * residuals.weights
    mean_gains = gains.mean(axis=-1)
    standard_errors = gains.std(axis=-1) / np.sqrt(run_count)
    clear = mean_gains > _CLEAR_GAIN * standard_errors
    merits = np.where(clear, mean_gains - _ERROR_DISCOUNT * standard_errors, 0.0)
    i, j = np.unravel_index(np.argmax(merits), merits.shape)
    return _Trial(_Form(feature_count, _DEGREES[i], _SHARES[j]), float(merits[i, j]))


def _held_out_gains(residuals: Residuals, baseline: Floats, workers: int | None) -> Floats:
    """Return the baseline's CRPS less that of each form, of shape (degrees, shares, runs).

    The folds divide the runs, and may part those at one input point.
    """
    run_count = len(residuals.values)
    scores = supported_scores(residuals)
    spare = (len(scores) - 1) % _SCORE_STRIDE
    scores = scores[spare // 2 :: _SCORE_STRIDE]  # As many are left out at one end as at the other.
    plain = np.interp(scores, SCORES, baseline)
    folds = (golden_sequence(run_count) * _FOLDS).astype(int)
    gains = np.empty((len(_DEGREES), len(_SHARES), run_count))
    for fold in range(_FOLDS):
        is_held = folds == fold
        held = residuals.take(is_held)
        regressions = regress(residuals.take(~is_held), scores, workers)
        plain_crps = quantile_crps(plain, scores, held.values)
        for i, degree in enumerate(_DEGREES):
            departure = regressions.departure(baseline, degree)
            change = departure.constant + held.features @ departure.slopes
            for j, share in enumerate(_SHARES):
                quantiles = np.sort(plain + share * change, axis=1)
                gains[i, j, is_held] = plain_crps - quantile_crps(quantiles, scores, held.values)
    return gains
