"""From a log or a life table to the lives, ages and outages of a fleet."""
