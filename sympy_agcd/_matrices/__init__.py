"""The mathematics of matrices: the nearest one that has a given structure."""
