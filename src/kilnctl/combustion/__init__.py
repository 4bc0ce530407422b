"""Pure calculations: fuel, gas properties, balances and furnace formulas."""
