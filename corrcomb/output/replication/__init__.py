"""The replication's results, to be read."""
