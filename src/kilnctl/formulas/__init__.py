"""The formulas of plant.yaml: IEC 61131-3 expressions, read at load and worked out in each scan."""
