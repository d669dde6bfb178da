"""What an operation is asked, and the parts of its answer that need no descent."""
