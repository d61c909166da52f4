"""The estimators: a logit from choices, and substitution from sales."""
