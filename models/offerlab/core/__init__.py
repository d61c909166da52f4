"""What the models share: checks, money, price rules, limits, kernels and the hand-over to a MILP solver."""
