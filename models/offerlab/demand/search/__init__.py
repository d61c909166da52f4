"""The solvers for a logit.

For `best_assortment`, `mixture` holds the data and solves one segment exactly. With several,
`local_search` finds the incumbent, `tree` is branch and bound on the products, and `milp` takes
over what that leaves open. `tuning` holds the constants.
"""
