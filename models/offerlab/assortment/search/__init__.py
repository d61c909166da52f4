"""The assortment solver."""
