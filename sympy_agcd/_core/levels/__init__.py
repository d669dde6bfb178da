"""The search for the most structure within a tolerance."""
