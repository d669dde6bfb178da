"""Starting points for a descent, from singular vectors, roots and quotients."""
