"""Alarms by ISA-18.2: the list, what raises each, and their life cycle."""
