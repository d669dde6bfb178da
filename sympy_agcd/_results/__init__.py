"""What a call returns: results and certificates, and how they are printed and stored."""
