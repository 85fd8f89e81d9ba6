"""Real Ceph clusters on loopback, for tests, thrashers and benchmarks."""
