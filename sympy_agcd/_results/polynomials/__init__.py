"""The results and certificates of the operations on polynomials."""
