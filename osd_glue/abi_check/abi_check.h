#pragma once

#include <span>
#include <string_view>

#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// Compares one part of the host with our declarations, and throws an Error that says what differs.
// It runs in a throw-away process, so it may crash and leak, but it must take none of Ceph's locks.
struct Probe {
  const char* subject;
  void (*run)(CephContext* context);
};

// Throws that `what` differs, unless the claim holds.
void expect(bool holds, std::string_view what);

// A probe may rely on those before it.
std::span<const Probe> abi_probes();
void probe_vtables(CephContext* context);
// Each release's folder defines this, for what not all releases have. It runs last.
void probe_release(CephContext* context);

// Throws unless the host passes every probe. Opens no file.
void check_abi(CephContext* context);

}  // namespace tandem::glue
