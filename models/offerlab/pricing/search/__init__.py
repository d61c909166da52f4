"""The pricing solver."""
