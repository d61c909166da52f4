"""Our solver for the joint model: annealing finds an incumbent, and branch and bound proves it.

`driver` shares the work between them. `shop` holds the problem as arrays, and `box` is a node of the tree.
`anneal` finds plans. `price_boxes` branches on prices and on the selection: `options` lists what a box leaves
each customer, and `recursion` bounds it by a dynamic program over the sets in stock, whose inner loop is
`lanes`. At a leaf, `stockouts` finds the best stock for one audience. `stock_boxes` branches on stock too, for
several audiences and for lines too long for the recursion, and `lagrangian` bounds those lines at the root.
`tuning` holds the constants.
"""
