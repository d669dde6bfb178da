"""An answer as the expressions, closed forms and systems that users take away."""
