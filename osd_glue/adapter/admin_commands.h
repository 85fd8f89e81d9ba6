#pragma once

#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

class MountedStore;

// Serves `ceph daemon osd.N tandem ...` and `ceph tell osd.N tandem ...` while it lives.
class AdminCommands final : public AdminSocketHook {
 public:
  AdminCommands(CephContext* context, MountedStore& store);
  ~AdminCommands() override;

  void call_async(std::string_view command, const Arguments& arguments, ceph::Formatter* formatter,
                  const ceph::bufferlist& in, Reply reply) override;

 private:
  AdminSocket& socket_;
  MountedStore& store_;
};

}  // namespace tandem::glue
