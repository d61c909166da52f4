"""The constants that steer the searches, each with its reason. None of them can make a bound wrong."""

from ...core.limits import STEPS_PER_UNIT

# The best assortment: work
STEPS_A_CELL = 20  # An exponential and a logarithm, in elementary steps.
STEPS_A_CALL = 50_000  # The overhead of a round of array operations.
TREE_FIRST = 1_000 * STEPS_PER_UNIT  # Short lines are proved within this, sooner than a solver starts.
CELLS_A_BATCH = 200_000  # Nodes × products × segments bounded at once: NumPy's overhead vanishes, and the cache holds.

# The best assortment: local search
SWAP_CANDIDATES = 8  # Swaps pair this many of the best drops with as many of the best additions; all pairs is slow.
MOST_PERTURBED = 5  # Products dropped, and products added, to leave a local optimum without starting afresh.
PATIENCE = 150  # Perturbations in a row that may fail. Later gains are rare, and the proof finds them too.
