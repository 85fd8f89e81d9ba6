#pragma once

#include "osd_glue/ceph/services.h"

// As Pacific and Reef have it.
class AdminSocketHook : public AdminHookSlots<const std::string&> {
 public:
  static constexpr std::string_view kCallAsyncSignature =
      "call_async(string_view, *, ceph::Formatter*, bufferlist const&, "
      "function<void (int, string const&, bufferlist&)>)";
};
