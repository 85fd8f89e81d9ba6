#pragma once

// What the loader, which is C, must know of this release.
#define TANDEM_CEPH_RELEASE "pacific"
#define TANDEM_CEPH_TESTED_BUILD "Debian 12's 16.2.15"
#define TANDEM_CEPH_CREATE_RETURNS_UNIQUE_PTR 0
