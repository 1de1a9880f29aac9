"""The `moments` of the generalized lambda law, and its `fitting` to a sample."""
