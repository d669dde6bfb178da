"""Common factors and multiple factors: `common_factor.Gcd`."""
