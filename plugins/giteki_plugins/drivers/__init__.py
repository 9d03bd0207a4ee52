"""One module for each family of instruments. None of these drivers has met real hardware."""
