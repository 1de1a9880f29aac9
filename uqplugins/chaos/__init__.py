"""Polynomial bases and least squares."""
