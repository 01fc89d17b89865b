"""Repair priority policies: which waiting part type a free server takes."""
