"""The waste register: consignments, the stock, which charges came from which, and the ash sent away."""
