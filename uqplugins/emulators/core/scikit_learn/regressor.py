"""The methods that scikit-learn asks of a regressor, beside ``fit`` and ``predict``."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.checks import check_weights
from uqplugins.data.tables import read_columns
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.emulators.core.scikit_learn.arguments import Arguments, remembering_arguments
from uqplugins.errors import NotFittedError
from uqplugins.row_labels import aligned


class Regressor:
    """What lets an emulator be cloned, end a pipeline, and be scored and tuned."""

    _estimator_type = "regressor"  # How scikit-learn tells, before 1.6.
    _constructor_arguments: Arguments

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Make a subclass's constructor keep its arguments, which `get_params` must return."""
        super().__init_subclass__(**keywords)
        if "__init__" in vars(cls):
            cls.__init__ = remembering_arguments(cls.__init__)  # type: ignore[method-assign]

    @property
    def fitted_model(self) -> FittedModel:
        """The fit; without one, this raises a ``NotFittedError``."""
        raise NotImplementedError

    def predict(self, X: ArrayLike) -> Floats:
        """Return the output's means."""
        raise NotImplementedError

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the arguments of the constructor, as they were given.

        Parameters
        ----------
        deep : bool
            Ignored, since no argument is an estimator.

        Returns
        -------
        dict
        """
        return self._constructor_arguments.whole()

    def set_params(self, **params: Any) -> Self:
        """Change arguments of the constructor, for the next fit.

        Parameters
        ----------
        **params
            The new values, by name. If one is refused, none is set.

        Returns
        -------
        Emulator
            This emulator, with any fit that it had.
        """
        current = self.get_params()
        unknown = [name for name in params if name not in current]
        if unknown:
            raise ValueError(
                f"{type(self).__name__} has no parameter {unknown[0]!r}; it has {list(current)}."
            )
        rebuilt = type(self)(**(current | params))
        fit = {name: part for name, part in vars(self).items() if isinstance(part, FittedModel)}
        vars(self).update(vars(rebuilt) | fit)
        return self

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return R² of the predicted means, as scikit-learn's regressors do.

        It says nothing of the law about the mean, which `uqplugins.validate` judges.

        Parameters
        ----------
        X, y : array_like
            Runs of the simulator.
        sample_weight : (n,) array_like, optional
            How much each run counts beside the others.

        Returns
        -------
        float
            One less the residual sum of squares over the total; with several outputs, their mean.
        """
        predicted = self.predict(X)
        names = self.fitted_model.output_names
        predicted = np.reshape(predicted, (-1, len(names)))
        outputs = aligned(read_columns(y, "y", names).values, y, X, "y")
        outputs = outputs.reshape(-1, 1) if outputs.ndim < 2 else outputs
        if outputs.shape != predicted.shape or not np.isfinite(outputs).all():
            raise ValueError(f"y must be finite, and of shape {predicted.shape}.")
        weights = None
        if sample_weight is not None:
            given = read_columns(sample_weight, "sample_weight").values
            weights = check_weights(aligned(given, sample_weight, X, "sample_weight"), len(outputs))

        mean = np.average(outputs, axis=0, weights=weights)
        residual = np.average((outputs - predicted) ** 2, axis=0, weights=weights)
        total = np.average((outputs - mean) ** 2, axis=0, weights=weights)
        # As in scikit-learn, a constant output scores 1 if it is met, and else 0.
        unexplained = np.divide(residual, total, out=1.0 * (residual > 0), where=total > 0)
        return float(np.mean(1 - unexplained))

    @property
    def n_features_in_(self) -> int:
        """The number of inputs, once fitted."""
        if "n_features_in_" in vars(self):
            return vars(self)["n_features_in_"]
        if not self.__sklearn_is_fitted__():
            raise AttributeError("n_features_in_ is known only after fit.")
        return len(self.fitted_model.input_names)

    @n_features_in_.setter
    def n_features_in_(self, count: int) -> None:  # A user's subclass may keep its own.
        vars(self)["n_features_in_"] = count

    def __sklearn_is_fitted__(self) -> bool:
        try:
            return self.fitted_model is not None
        except NotFittedError:
            return False

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags  # Only scikit-learn asks.

        return Tags(
            estimator_type="regressor",
            target_tags=TargetTags(required=True, multi_output=True),
            regressor_tags=RegressorTags(),
        )
