"""What every result has: its numbers, its certificate, its printing and its storage."""
