"""Finding instruments, and following them from one address to the next."""
