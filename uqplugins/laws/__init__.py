"""Batches of one-dimensional laws, and rules that judge them against runs."""
