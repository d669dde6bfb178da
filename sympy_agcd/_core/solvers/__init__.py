"""Local minimizers. They see matrices and models, never polynomials."""
