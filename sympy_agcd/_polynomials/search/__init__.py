"""What the operations share: starts, sparse lifting, exact parts and natural changes."""
