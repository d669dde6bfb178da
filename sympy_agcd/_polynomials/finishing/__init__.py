"""From a minimizer to the polynomials that are returned: normal forms, rounding and proof."""
