"""Where the output lies and how widely it spreads: the first stage of the default recipes."""
