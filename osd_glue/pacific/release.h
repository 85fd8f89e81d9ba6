#pragma once

// What the loader, which is C, must know of this release.
#define TANDEM_CEPH_RELEASE "pacific"
#define TANDEM_CEPH_TESTED_BUILD "Debian 12's 16.2.15"

// ObjectStore::create(CephContext*, const string&, const string&, const string&, unsigned)
#define TANDEM_CEPH_CREATE_SYMBOL                        \
  "_ZN11ObjectStore6createEPN4ceph6common11CephContextE" \
  "RKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEESB_SB_j"
