#pragma once

// What the loader, which is C, must know of this release.
#define TANDEM_CEPH_RELEASE "tentacle"
#define TANDEM_CEPH_TESTED_BUILD "Debian unstable's 20.2.4"
#define TANDEM_CEPH_CREATE_RETURNS_UNIQUE_PTR 1
