"""Compares TandemStore with BlueStore over RBD. doc/benchmarks.md gives the method."""
