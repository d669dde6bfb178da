"""What the searches of all subjects share: starts, precision and the choice of structure."""
