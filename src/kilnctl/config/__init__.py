"""plant.yaml as a frozen, validated model, and the reference plant."""
