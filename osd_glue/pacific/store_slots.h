#pragma once

#include <memory>

#include "osd_glue/ceph/store_slots.h"

// The slots that Pacific and Reef have, and Tentacle has not.

class ObjectMapIteratorImpl {
 public:
  virtual int seek_to_first() = 0;
  virtual int upper_bound(const std::string& key) = 0;
  virtual int lower_bound(const std::string& key) = 0;
  virtual bool valid() = 0;
  virtual int next() = 0;
  virtual std::string key() = 0;
  virtual std::string tail_key() { return {}; }
  virtual ceph::bufferlist value() = 0;
  virtual int status() = 0;
  virtual ~ObjectMapIteratorImpl() = default;
};

template <typename Base>
struct ListMaxSlot : Base {
  using Base::Base;

  virtual int get_ideal_list_max() { return 64; }

  static constexpr std::string_view kSignatures[] = {"get_ideal_list_max()"};
};

template <typename Base>
struct OmapIteratorSlot : Base {
  using Base::Base;

  virtual std::shared_ptr<ObjectMapIteratorImpl> get_omap_iterator(CollectionHandle& handle,
                                                                   const ghobject_t& object) = 0;

  static constexpr std::string_view kSignatures[] = {
      "get_omap_iterator(Handle&, ghobject_t const&)"};
};
