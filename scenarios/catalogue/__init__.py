"""A catalogue of parts, and how it is laid between `[defaults]` and `[parts]`."""
