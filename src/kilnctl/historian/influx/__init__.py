"""Store-and-forward to InfluxDB."""
