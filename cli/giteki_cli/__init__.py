"""The `giteki` command."""
