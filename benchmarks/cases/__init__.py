"""Simulators and data sets whose right answers are known. The tests use them too."""
