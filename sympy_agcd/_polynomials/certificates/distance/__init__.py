"""Proofs that an answer is no farther from the inputs than it says."""
