"""The local store, its audit trail, InfluxDB forwarding, import and export."""
