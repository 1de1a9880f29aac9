"""Awkward data, every input law, and studies that are killed."""
