"""Composition. The entry point is `decomposition.decomposition`."""
