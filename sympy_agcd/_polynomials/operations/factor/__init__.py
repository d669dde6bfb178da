"""Factors: `factorization.Factorization`."""
