"""Attempts at multiple roots and factors, which the operations on common factors use too."""
