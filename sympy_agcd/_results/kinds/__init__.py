"""The result class of each operation."""
