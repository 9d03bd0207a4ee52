"""Plugin hooks, instrument roles and the built-in drivers."""
