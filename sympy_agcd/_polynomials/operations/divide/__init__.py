"""Division: `division.Division`."""
