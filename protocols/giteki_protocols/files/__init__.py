"""Files that people and instruments write."""
