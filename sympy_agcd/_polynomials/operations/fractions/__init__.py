"""Fractions: `poles.Poles` and `factored_parts.FactoredFraction`."""
