"""Demand forecasts: from the installed base, or from the history of demand."""
