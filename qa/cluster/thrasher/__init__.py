"""Verified RBD load on a cluster that is being knocked about. Run it as qa/thrash."""
