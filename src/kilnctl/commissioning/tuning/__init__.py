"""From a step test to PID settings, and from a history to the fire's."""
