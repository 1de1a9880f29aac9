"""Emulators of the law of a simulator's output given its inputs."""
