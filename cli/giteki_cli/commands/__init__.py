"""Each module registers its commands, and imports anything heavy only inside their handlers."""
