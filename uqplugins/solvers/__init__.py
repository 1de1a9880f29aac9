"""Compiled kernels and optimisers. Arrays in, arrays out."""
