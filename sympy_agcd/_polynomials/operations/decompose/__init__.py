"""Composition: `decomposition.Decomposition`."""
