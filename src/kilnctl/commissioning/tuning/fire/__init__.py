"""From a site's history to how its fire behaves, and how much it can take."""
