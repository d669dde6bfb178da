"""One `Operation` per subject, each in a folder whose docstring names it, and `solve`."""
