"""The Modbus client, behind one small interface."""
