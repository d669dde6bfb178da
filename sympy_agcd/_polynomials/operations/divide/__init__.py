"""Division. The entry point is `division.division`."""
