"""From replications to answers: comparisons, requirements, the search, and advice."""
