#pragma once

// What the loader, which is C, must know of this release.
#define TANDEM_CEPH_RELEASE "reef"
#define TANDEM_CEPH_TESTED_BUILD "Debian 13's 18.2.7"
#define TANDEM_CEPH_CREATE_RETURNS_UNIQUE_PTR 1
