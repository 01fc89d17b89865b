"""Writing a result folder."""
