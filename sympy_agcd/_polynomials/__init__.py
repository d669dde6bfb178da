"""The mathematics of polynomials: their structures, searches, operations and proofs."""
