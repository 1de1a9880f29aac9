"""Answer questions of an emulator: reliability, sensitivity, selection, validation, plots."""
