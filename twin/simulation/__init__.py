"""One replication: the world, its random numbers, and the loop that joins it to the planner."""
