"""The built-in procedures, and the measurements that they share."""
