"""The simulator on the wire."""
