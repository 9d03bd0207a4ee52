"""A simulated radio, cables and instruments behind real sockets."""
