"""Small networks that give quantiles, and their training."""
