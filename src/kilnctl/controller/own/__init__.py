"""A site's own logic: the `logic` of plant.yaml at work."""
