#pragma once

#include "osd_glue/ceph/services.h"

// As Reef and Tentacle have it.
class ceph::Formatter : public FormatterSlots {
 public:
  static Formatter* create(std::string_view type, std::string_view default_type,
                           std::string_view fallback);
  using FormatterSlots::flush;
  void flush(bufferlist& out);

  virtual void dump_null(std::string_view name) = 0;
  virtual void dump_unsigned(std::string_view name, uint64_t value) = 0;

  static constexpr std::string_view kSignatures[] = {"dump_null(string_view)",
                                                     "dump_unsigned(string_view, u64)"};
};
