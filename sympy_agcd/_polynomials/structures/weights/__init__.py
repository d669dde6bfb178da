"""The named weights, and the hulls that define the scaled ones."""
