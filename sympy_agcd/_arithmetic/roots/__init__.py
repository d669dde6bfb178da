"""The roots of one polynomial, and proved balls around them."""
