"""Ceph's own test suites, from the package ceph-test."""
