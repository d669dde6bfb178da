"""What is given and how changes to it are measured, exactly and in one arithmetic."""
