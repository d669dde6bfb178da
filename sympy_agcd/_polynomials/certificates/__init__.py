"""Proofs in exact and ball arithmetic. Nothing here imports a solver."""
