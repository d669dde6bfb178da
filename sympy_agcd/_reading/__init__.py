"""Users' polynomials, systems and options, read once into an exact problem."""
