"""The searches, one folder per subject. Each folder's docstring names its entry point."""
