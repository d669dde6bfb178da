"""What every subject shares: data, solvers, searches and proofs that know no polynomials."""
