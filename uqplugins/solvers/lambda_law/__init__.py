"""The generalized lambda law's distribution function, derivatives and maximum likelihood."""
