"""The features of the inputs on which the shape of a standardised law may depend.

First come three *summaries* of the first stage: the location, the log scale, and one over the
scale. A shape often changes along with these, whatever the number of inputs. A multiple of the
last one, once the scale multiplies it, shifts a latent quantile equally at every input. Then come
polynomial terms of low degree.

The *first stage* fits a location and a scale to the *latent* output, which is the output after a
transformation. The *shape* is the law of the standardised residual that they leave.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis, ChaosBasis
from uqplugins.chaos.term_space import TermSpace

SUMMARIES = 3

# Empirical: more terms or more steps follow finer changes, but each step costs a validation.
_MOST_TERMS = 48
_DEGREE_STEPS = (1, 2, 4, 7)


class ShapeTerms(NamedTuple):
    """Polynomial terms, by rising degree, and the numbers of features that are worth a trial."""

    basis: Basis
    feature_counts: list[int]  # They rise, and include the summaries.


def shape_features(location: Floats, scale: Floats, basis: Basis, X: Floats) -> Floats:
    """Return the features (rows, features), given the location and the scale at the rows."""
    return np.column_stack([location, np.log(scale), 1 / scale, basis.columns(X).T])


def shape_feature_gradients(
    location_gradient: Floats, log_scale_gradient: Floats, scale: Floats, basis: Basis, X: Floats
) -> Floats:
    """Return the derivatives (rows, inputs, features), given two gradients (rows, inputs)."""
    of_inverse_scale = -log_scale_gradient / scale[:, None]
    of_terms = np.moveaxis(basis.slopes(X), -1, 0)
    return np.dstack([location_gradient, log_scale_gradient, of_inverse_scale, of_terms])


def shape_terms(space: TermSpace) -> ShapeTerms:
    """Return the lowest terms of ``space`` but the constant, cut after some of their degrees.

    ``space`` holds the first stage's possible terms. Unless the user fixed them, those of the
    largest prior variance are taken, which have low degrees in few inputs. Each count of features
    is a nested model to validate: the summaries alone, or with the terms up to a step's degree.
    """
    indices = space.likeliest_terms(_MOST_TERMS)[1:]
    # A user's terms have no known degree, and are tried all together.
    degrees = indices.sum(axis=1) if isinstance(space.basis, ChaosBasis) else np.ones(len(indices))
    order = np.argsort(degrees, kind="stable")[:_MOST_TERMS]
    term_counts = {int(np.sum(degrees[order] <= degree)) for degree in _DEGREE_STEPS}
    feature_counts = [SUMMARIES + count for count in sorted({0, *term_counts})]
    return ShapeTerms(space.to_basis(indices[order]), feature_counts)
