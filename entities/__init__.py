"""The world: SimPy processes that carry decisions out and record what happens."""
