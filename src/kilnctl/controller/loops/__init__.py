"""The control loops, and the two strategies that run them."""
