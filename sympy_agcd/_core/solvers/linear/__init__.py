"""The linear systems and least-squares problems inside a solver's step."""
