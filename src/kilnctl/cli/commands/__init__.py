"""A file per group of commands. Each imports what is heavy inside its functions, to keep start-up quick."""
