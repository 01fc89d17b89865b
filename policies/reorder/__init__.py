"""Reorder policies: the stock levels that trigger and size an order."""
