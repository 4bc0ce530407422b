"""Pure rules: averages, validity, limits and verdicts."""
