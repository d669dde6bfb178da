"""Typed text: its tokens, and the places where it may have been meant otherwise."""
