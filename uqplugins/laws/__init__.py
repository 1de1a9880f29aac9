"""Batches of one-dimensional laws, and their scores."""
