"""The Modbus and OPC UA clients, behind one small interface."""
