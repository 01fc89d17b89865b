"""The best stock for the money, by formula."""
