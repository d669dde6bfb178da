"""Proofs about where the roots of nearby polynomials can lie."""
