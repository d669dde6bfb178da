"""Partial fractions. The entry point is `partial_fractions.partial_fractions`."""
