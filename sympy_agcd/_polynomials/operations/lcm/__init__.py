"""Least common multiples. The entry point is `common_multiple.common_multiple`."""
