#pragma once

#include <functional>

#include "osd_glue/ceph/store_slots.h"

// The slots that are new in Tentacle.

template <typename Base>
struct ReadOnlyMountSlots : Base {
  using Base::Base;

  virtual int mount_readonly() = 0;
  virtual int umount_readonly() = 0;

  static constexpr std::string_view kSignatures[] = {"mount_readonly()", "umount_readonly()"};
};

struct OmapStart {
  enum Kind : uint32_t { kAtKey, kAfterKey };

  std::string key;
  Kind kind = kAtKey;
};

enum class OmapStep : int { stop, next };
using OmapVisitor = std::function<OmapStep(std::string_view key, std::string_view value)>;

template <typename Base>
struct OmapVisitSlot : Base {
  using Base::Base;

  // Returns 1 if the visitor stopped it, and 0 at the end of the omap.
  virtual int omap_iterate(CollectionHandle& handle, const ghobject_t& object, OmapStart start,
                           OmapVisitor visit) = 0;

  static constexpr std::string_view kSignatures[] = {
      "omap_iterate(Handle&, ghobject_t const&, ObjectStore::omap_iter_seek_t, "
      "function<ObjectStore::omap_iter_ret_t (string_view, string_view)>)"};
};
