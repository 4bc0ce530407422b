"""The local store, its chain of events, import and export."""
