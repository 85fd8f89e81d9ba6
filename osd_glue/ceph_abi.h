#pragma once

// Ceph's types, restated as the compiler laid them out. A function without a body resolves to the
// host program, so its type must keep Ceph's name and namespace.
//
// osd_glue/ceph/ has what all releases share. osd_glue/release is a link in the build directory
// to the folder of the release that this build is for.
#include "osd_glue/release/abi.h"
