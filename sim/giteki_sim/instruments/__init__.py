"""Simulated instruments, each in its maker's dialect."""
