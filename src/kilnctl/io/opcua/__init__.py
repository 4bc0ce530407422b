"""OPC UA: the client, certificates, and a secured server."""
