"""Proofs that no answer with a given structure is nearer than a bound."""
