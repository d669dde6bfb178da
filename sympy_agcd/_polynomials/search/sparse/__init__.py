"""Finding the terms of sparse factors: on a curve first, then in every variable."""
