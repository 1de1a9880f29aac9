"""What every benchmark uses: repetitions, clocks, standard errors, and the stored results."""
