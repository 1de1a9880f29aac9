"""How near the emulators come to the true law."""
