"""Factorization. The entry point is `irreducible_factors.irreducible_factors`."""
