"""The solvers for a logit.

For `best_assortment`, `mixture` holds the data and solves one segment exactly. With several,
`local_search` finds the incumbent, `tree` is branch and bound on the products, and `milp` takes
over what that leaves open.

For `best_prices`, `price_boxes` is branch and bound on intervals of prices and of each segment's
total weight, `price_bounds` bounds a node, and `price_ascent` improves each new incumbent.

`tuning` holds the constants of both.
"""
