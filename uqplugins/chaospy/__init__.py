"""Emulators as native objects of chaospy. Samples have shape (d, n) here, as in chaospy."""

from uqplugins.chaospy.emulator import Emulator, fit_qrgmm

__all__ = ["Emulator", "fit_qrgmm"]
