"""Results about matrices, with their certificates."""
