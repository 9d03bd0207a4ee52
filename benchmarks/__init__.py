"""Speed and memory, as ratios from one run. Each module here that has a `measure(quick)` is one benchmark."""
