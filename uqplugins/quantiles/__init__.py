"""Quantile estimators and their confidence sets."""
