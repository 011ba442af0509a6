"""One search on links that lie in shards, on disk or on the workers of a cluster."""
