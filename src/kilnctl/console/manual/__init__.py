"""The manual in docs/, as the console shows it."""
