"""Linear systems: the nearest one of least order, and its poles and zeros.

The entry point is `reduction.reduced`, for a problem of `state_space` or of `transfer`. The first
proposes `hidden_modes` and decides by `kalman_fit`. The second starts from `pole_blocks` or
`loewner`, and decides by `modal_fit`. Poles and zeros come later, from `spectrum` and `zeros`.
"""
