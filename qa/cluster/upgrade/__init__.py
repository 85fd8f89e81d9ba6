"""A rolling upgrade through every supported release of Ceph."""
