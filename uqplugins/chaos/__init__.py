"""Bases and expansions, fitted by least squares or by a sparse Bayesian regression."""
