"""What makes every emulator a regressor of scikit-learn, without importing it."""

from uqplugins.emulators.core.scikit_learn.regressor import Regressor

__all__ = ["Regressor"]
