"""The default solver: branch and bound on boxes of price points, with annealing for the incumbent.

- `line` holds a problem as arrays, with money in whole ticks, and replays a price list.
- `sales` reduces a box to the customers whose choice it leaves in doubt.
- `lagrangian` bounds a box, with a multiplier on each of those customers.
- `forest` picks the best price list for that bound, under the price order and the rules.
- `depth_first` searches one box for a quota of steps: reduce, bound, cut off end points, branch.
- `decomposition` is a tighter and costlier bound where nothing sells out, and `independent` searches with it.
- `anneal` improves the incumbent, and `unlimited` gives it cheaper moves where nothing sells out.
- `compact` is a MILP for lines with more products than customers.
- `driver` shares the work among them, in rounds, through `core.boxes`.
- `tuning` holds every constant that changes speed and never the optimum.
"""
