"""Polynomials as coefficient vectors, and the matrices and models built on them."""
