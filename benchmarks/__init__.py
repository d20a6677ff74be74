"""Speed and acceptance runs, beside the peers. `make bench` runs them all."""
