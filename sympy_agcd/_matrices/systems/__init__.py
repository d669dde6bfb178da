"""Linear systems: the nearest one of least order, and its zeros.

The entry points are `least_order` for state space, `least_degree` for a transfer matrix, and
`zero_dynamics`.
"""
