"""TandemStore's module for ceph-mgr."""

from .module import Module

__all__ = ["Module"]
