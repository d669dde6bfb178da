"""From starting points to the nearest candidate of one structure, and its polish."""
