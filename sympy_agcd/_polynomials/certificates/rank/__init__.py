"""Proofs that a structured matrix keeps its full rank under small changes."""
