"""The scan loop and the two processes: the only place where the parts meet."""
