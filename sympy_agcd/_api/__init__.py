"""The public functions, and the parser of typed polynomials."""
