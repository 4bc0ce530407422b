"""The plant model, the PLC that fronts it, its servers and scenarios."""
