"""What the rule for defaults needs to know about polynomials."""
