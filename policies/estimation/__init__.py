"""Estimators: from the lives seen so far to a belief about the life distribution."""
