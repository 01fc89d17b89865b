"""From a demand table to a quantity for each period and item."""
