"""The rule for the default tolerance: only structure that the data determine."""
