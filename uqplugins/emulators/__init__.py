"""Stochastic emulators and their file format."""
