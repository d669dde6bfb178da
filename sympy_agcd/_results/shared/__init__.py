"""What every result has, whatever its subject: printing, numbers and storage."""
