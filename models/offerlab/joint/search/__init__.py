"""The joint solver."""
