"""The studies of the four papers that we implement, beside their published figures."""
