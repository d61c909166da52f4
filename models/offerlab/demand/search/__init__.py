"""The solvers for a logit."""
