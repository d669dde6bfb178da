"""Proofs about singular values and quadratic forms, in ball arithmetic."""
