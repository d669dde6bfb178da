"""Common factors and multiple factors. The entry point is `common_factor.common_factor`."""
