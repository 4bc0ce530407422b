"""The words that all parts share: readings, records, events, commands, units and errors."""
