"""Where replications run, and keeping those that have ended."""
