"""The plant model, the PLC that fronts it and its server."""
