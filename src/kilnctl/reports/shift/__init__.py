"""What the next operator must know, drawn from the controller's status and the record."""
