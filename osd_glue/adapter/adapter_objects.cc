#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <climits>

#include "osd_glue/adapter/adapter.h"
#include "osd_glue/adapter/buffers.h"
#include "osd_glue/adapter/names.h"

namespace tandem::glue {
namespace {

using Part = InjectedErrors::Part;

// Callers say "to the end" with lengths that would overflow.
ByteRange clipped(uint64_t offset, uint64_t length) {
  offset = std::min(offset, kMaxObjectBytes);
  return {offset, std::min(length, kMaxObjectBytes - offset)};
}

// Appends the range to `out` and returns its length, or nothing for an absent object.
std::optional<uint64_t> append_data(Store& store, ReadBuffers& buffers, const ObjectId& object,
                                    ByteRange range, Advice advice, ceph::bufferlist& out) {
  ceph::bufferptr buffer;
  const auto allocate = [&](uint64_t bytes) {
    if (out.length() + bytes > INT_MAX) {
      throw Error(EFBIG, "Ceph cannot take {} bytes from one read", out.length() + bytes);
    }
    buffer = buffers.take(bytes);
    return buffer.c_str();
  };
  // By reference, since std::function would put a copy of it on the heap for each read.
  const auto length = store.read(object, range, advice, std::ref(allocate));
  out.push_back(std::move(buffer));
  return length;
}

// The next range, and each after it that starts in the block where the one before ends.
std::vector<ByteRange> take_sharing_blocks(ExtentMap::iterator& next, ExtentMap::iterator end) {
  std::vector<ByteRange> group;
  do {
    group.push_back(clipped(next->first, next->second));
    ++next;
  } while (next != end && next->first < round_up(group.back().end(), kBlockBytes));
  return group;
}

std::optional<OmapEntries> find_keys(Store& store, const ObjectId& object, const Strings& keys) {
  const boost::container::small_vector<std::string_view, 8> views(keys.begin(), keys.end());
  return store.omap_find(object, {views.data(), views.size()});
}

int copy_entries(const std::optional<OmapEntries>& entries, BufferMap& out) {
  if (!entries) return -ENOENT;
  for (const auto& [key, value] : *entries) {
    out.insert_or_assign(out.end(), key, to_bufferlist(value));
  }
  return 0;
}

// For a lookup whose failure the OSD would take for an absent object or an empty answer.
template <typename Work>
auto abort_osd_on_error(const OsdLog& log, std::string_view action, Work&& work) {
  return host_is_daemon() ? log.or_abort(action, work) : work();
}

// Recovery would push an object whose ranges are unknown without its data. Reading it fails loudly.
std::optional<std::vector<ByteRange>> ranges_or_all(Store& store, const ObjectId& object,
                                                    ByteRange range) {
  try {
    return store.data_ranges(object, range);
  } catch (const Error& error) {
    if (error.code() != EIO || range.length == 0) throw;
    return std::vector{range};
  }
}

template <typename T>
void append_value(std::string& out, T value) {
  out.append(reinterpret_cast<const char*>(&value), sizeof value);
}

}  // namespace

template <typename Work>
int Adapter::with_object(std::string_view action, const CollectionHandle& handle,
                         const ghobject_t& object, Work&& work) noexcept {
  if (!Collection::of(handle).exists) return -ENOENT;
  return log_.or_errno(action, [&] {
    thread_local ObjectId id;  // Saves an allocation for each read; `work` never comes back here.
    assign(id, object);
    return work(id);
  });
}

bool Adapter::exists(CollectionHandle& handle, const ghobject_t& object) {
  return log_.or_abort("exists", [&] {
    return Collection::of(handle).exists && engine().stat(to_engine(object)).has_value();
  });
}

int Adapter::stat(CollectionHandle& handle, const ghobject_t& object, struct stat* out,
                  bool /*allow_eio*/) {
  return with_object("stat", handle, object, [&](const ObjectId& id) {
    const std::optional<ObjectStat> found = engine().stat(id);
    if (!found) return -ENOENT;
    mounted().injected_errors().check(id, Part::metadata);
    *out = {};
    out->st_size = static_cast<off_t>(found->size);
    out->st_blksize = kBlockBytes;
    out->st_blocks = static_cast<blkcnt_t>(found->data_blocks);
    out->st_nlink = 1;
    return 0;
  });
}

int Adapter::read(CollectionHandle& handle, const ghobject_t& object, uint64_t offset,
                  size_t length, ceph::bufferlist& out, uint32_t advice) {
  out.clear();
  return with_object("read", handle, object, [&](const ObjectId& id) {
    const bool whole = offset == 0 && length == 0;
    ceph::bufferlist data;
    if (!append_data(engine(), read_buffers_, id, clipped(offset, whole ? SIZE_MAX : length),
                     advice, data)) {
      return -ENOENT;
    }
    mounted().injected_errors().check(id, Part::data);
    out = std::move(data);
    return static_cast<int>(out.length());
  });
}

int Adapter::readv(CollectionHandle& handle, const ghobject_t& object, IntervalSet& ranges,
                   ceph::bufferlist& out, uint32_t advice) {
  out.clear();
  return with_object("readv", handle, object, [&](const ObjectId& id) {
    if (ranges.intervals.empty() && !engine().stat(id)) return -ENOENT;
    ceph::bufferlist data;
    IntervalSet found;  // The ranges, cut off at the object's end.
    for (auto next = ranges.intervals.begin(); next != ranges.intervals.end();) {
      const std::vector<ByteRange> group = take_sharing_blocks(next, ranges.intervals.end());
      const ByteRange span{group.front().offset, group.back().end() - group.front().offset};
      ceph::bufferlist read;
      const auto length = append_data(engine(), read_buffers_, id, span, advice, read);
      if (!length) return -ENOENT;
      for (const ByteRange& wanted : group) {
        const ByteRange part = intersect(wanted, {span.offset, *length});
        if (part.length == 0) continue;
        data.append(read.front(), part.offset - span.offset, part.length);
        found.intervals.emplace_hint(found.intervals.end(), part.offset, part.length);
        found.total_length += part.length;
      }
    }
    mounted().injected_errors().check(id, Part::data);
    ranges = std::move(found);
    out = std::move(data);
    return static_cast<int>(out.length());
  });
}

int Adapter::fiemap(CollectionHandle& handle, const ghobject_t& object, uint64_t offset,
                    size_t length, ExtentMap& out) {
  return with_object("fiemap", handle, object, [&](const ObjectId& id) {
    const auto ranges = ranges_or_all(engine(), id, clipped(offset, length));
    if (!ranges) return -ENOENT;
    out.clear();
    for (const ByteRange& range : *ranges) out.emplace_hint(out.end(), range.offset, range.length);
    return 0;
  });
}

int Adapter::fiemap(CollectionHandle& handle, const ghobject_t& object, uint64_t offset,
                    size_t length, ceph::bufferlist& out) {
  ExtentMap extents;
  const int result = fiemap(handle, object, offset, length, extents);
  if (result < 0) return result;
  std::string encoded;
  append_value(encoded, static_cast<uint32_t>(extents.size()));
  for (const auto& [start, bytes] : extents) {
    append_value(encoded, start);
    append_value(encoded, bytes);
  }
  out.push_back(to_bufferptr(encoded));
  return 0;
}

int Adapter::getattr(CollectionHandle& handle, const ghobject_t& object, const char* name,
                     ceph::bufferptr& out) {
  return with_object("getattr", handle, object, [&](const ObjectId& id) {
    const auto attrs = abort_osd_on_error(log_, "getattr", [&] { return engine().attrs(id); });
    if (!attrs) return -ENOENT;
    mounted().injected_errors().check(id, Part::metadata);
    const auto attr = attrs->find(name);
    if (attr == attrs->end()) return -ENODATA;
    out = to_bufferptr(attr->second);
    return 0;
  });
}

int Adapter::getattrs(CollectionHandle& handle, const ghobject_t& object,
                      std::map<std::string, ceph::bufferptr>& out) {
  return with_object("getattrs", handle, object, [&](const ObjectId& id) {
    const std::optional<Attrs> attrs = engine().attrs(id);
    if (!attrs) return -ENOENT;
    mounted().injected_errors().check(id, Part::metadata);
    for (const auto& [name, value] : *attrs) out.insert_or_assign(name, to_bufferptr(value));
    return 0;
  });
}

int Adapter::omap_get(CollectionHandle& handle, const ghobject_t& object, ceph::bufferlist* header,
                      BufferMap* out) {
  const int result = omap_get_header(handle, object, header, false);
  if (result < 0) return result;
  return with_object("omap_get", handle, object, [&](const ObjectId& id) {
    return copy_entries(engine().omap_scan(id, "", SIZE_MAX), *out);
  });
}

int Adapter::omap_get_header(CollectionHandle& handle, const ghobject_t& object,
                             ceph::bufferlist* header, bool allow_eio) {
  return with_object("omap_get_header", handle, object, [&](const ObjectId& id) {
    const auto look = [&] { return engine().omap_header(id); };
    const auto found = allow_eio ? look() : abort_osd_on_error(log_, "omap_get_header", look);
    if (!found) return -ENOENT;
    *header = to_bufferlist(*found);
    return 0;
  });
}

int Adapter::omap_get_keys(CollectionHandle& handle, const ghobject_t& object, Strings* out) {
  // In pages, so that the values are never all in memory.
  std::optional<OmapCursor> cursor = omap_cursor(handle, object);
  if (!cursor) return -ENOENT;
  for (; cursor->valid(); cursor->next()) out->insert(out->end(), cursor->key());
  return 0;
}

int Adapter::omap_get_values(CollectionHandle& handle, const ghobject_t& object,
                             const Strings& keys, BufferMap* out) {
  return with_object("omap_get_values", handle, object, [&](const ObjectId& id) {
    return copy_entries(
        abort_osd_on_error(log_, "omap_get_values", [&] { return find_keys(engine(), id, keys); }),
        *out);
  });
}

int Adapter::omap_check_keys(CollectionHandle& handle, const ghobject_t& object,
                             const Strings& keys, Strings* out) {
  return with_object("omap_check_keys", handle, object, [&](const ObjectId& id) {
    const std::optional<OmapEntries> entries = find_keys(engine(), id, keys);
    if (!entries) return -ENOENT;
    for (const auto& [key, value] : *entries) out->insert(out->end(), key);
    return 0;
  });
}

std::optional<OmapCursor> Adapter::omap_cursor(CollectionHandle& handle, const ghobject_t& object) {
  if (!exists(handle, object)) return std::nullopt;
  return log_.or_abort("reading omap",
                       [&] { return OmapCursor(engine(), log_, to_engine(object)); });
}

void Adapter::inject_data_error(const ghobject_t& object) {
  if (mounted_) mounted_->injected_errors().add(to_engine(object), Part::data);
}

void Adapter::inject_mdata_error(const ghobject_t& object) {
  if (mounted_) mounted_->injected_errors().add(to_engine(object), Part::metadata);
}

}  // namespace tandem::glue
