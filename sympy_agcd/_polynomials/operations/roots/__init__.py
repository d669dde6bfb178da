"""Multiple roots and square-free parts. The entry point is `multiplicities.repeated_factors`."""
