"""Numbers that are too simple to lie next to a computed one by chance."""
