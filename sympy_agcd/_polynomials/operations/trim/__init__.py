"""The nearest polynomials with the fewest terms."""
