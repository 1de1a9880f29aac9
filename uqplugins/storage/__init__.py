"""The model file: its container, its codec and its migrations."""
