"""Pure arithmetic on traces."""
