"""Pure control logic: PID, voting, interlocks, loops and the charging sequence."""
