"""Least common multiples: `common_multiple.Lcm`."""
