"""Pure control logic: PID, voting, interlocks, loops, sequences and alarms."""
