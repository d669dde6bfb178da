"""Multiple roots and square-free parts: `multiplicities.Multiplicities` and `SquareFree`."""
