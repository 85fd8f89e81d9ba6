#include <unistd.h>

#include <cstdio>
#include <exception>
#include <string>

#include "osd_glue/abi_check/abi_check.h"
#include "osd_glue/release/adapter.h"

// The loader calls this. Returns null if the host is refused.
extern "C" [[gnu::visibility("default")]] ObjectStore* tandemstore_create(
    CephContext* context, const std::string& osd_directory, unsigned flags) noexcept {
  try {
    tandem::glue::check_abi(context);
    return new tandem::glue::ReleaseAdapter(context, osd_directory, flags);
  } catch (const std::exception& error) {
    // Ceph's log is part of the ABI in doubt, and std::cerr is unusable under RTLD_DEEPBIND.
    dprintf(STDERR_FILENO, "tandemstore: cannot run in this program: %s\n", error.what());
    return nullptr;
  }
}
