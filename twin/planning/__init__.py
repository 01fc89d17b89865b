"""The planner's side of the loop. It is given the log and what can be counted, and never the world."""
