"""How near the studies come to the true answer, and how often their intervals hold it."""
