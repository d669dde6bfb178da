"""Partial fractions. The entry point of the search is `poles.factored_fraction`."""
