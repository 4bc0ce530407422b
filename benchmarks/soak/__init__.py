"""Long runs with random failures: `make soak`."""
