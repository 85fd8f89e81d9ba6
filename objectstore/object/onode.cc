#include "objectstore/object/onode.h"

#include "kv/base/codec.h"

namespace tandem {
namespace {

constexpr uint8_t kOnodeVersion = 1;
constexpr uint8_t kHasOmap = 1;
constexpr uint8_t kUntidy = 2;
constexpr uint8_t kDamaged = 4;
constexpr uint8_t kListed = 8;
constexpr uint8_t kSolid = 16;
constexpr uint8_t kOwnOmapInode = 32;
constexpr uint8_t kUntried = 64;
constexpr uint8_t kHasHoles = 128;
constexpr const char* kAttrsName = "an object's attributes";

}  // namespace

AttrList::AttrList(std::string_view bytes) : bytes_(bytes) {
  for (Decoder in(bytes, kAttrsName); !in.done();) {
    in.string();
    in.string();
  }
}

void AttrList::set(std::string_view name, std::optional<std::string_view> value) {
  size_t first = 0;
  size_t end = 0;
  for (Decoder in(bytes_, kAttrsName); !in.done(); first = end) {
    const std::string_view found = in.string();
    if (found > name) break;
    in.string();
    end = bytes_.size() - in.rest().size();
    if (found == name) break;
  }
  std::string entry;
  if (value) {
    entry.reserve(name.size() + value->size() + 8);
    Encoder out(entry);
    out.string(name);
    out.string(*value);
  }
  bytes_.replace(first, end - first, entry);
}

Attrs AttrList::decode() const {
  Attrs attrs;
  for (Decoder in(bytes_, kAttrsName); !in.done();) {
    const std::string_view name = in.string();
    attrs.emplace_hint(attrs.end(), name, in.string());
  }
  return attrs;
}

std::string Onode::encode() const {
  std::string bytes;
  bytes.reserve(32 + attrs.bytes().size());
  Encoder out(bytes);
  out.u8(kOnodeVersion);
  out.u8((has_omap ? kHasOmap : 0) | (untidy ? kUntidy : 0) | (damaged ? kDamaged : 0) |
         (listed ? kListed : 0) | (solid_zone ? kSolid : 0) | (own_omap_inode ? kOwnOmapInode : 0) |
         (untried ? kUntried : 0) | (holes != 0 ? kHasHoles : 0));
  if (solid_zone) out.varint(*solid_zone);
  if (own_omap_inode) out.varint(*own_omap_inode);
  if (holes != 0) out.u32(holes);
  for (const uint64_t field :
       {inode, size, data_blocks, hint.object_bytes, hint.write_bytes, uint64_t{hint.flags}}) {
    out.varint(field);
  }
  out.raw(attrs.bytes());
  return bytes;
}

Onode Onode::decode(std::string_view bytes) {
  Decoder in(bytes, "an object's record");
  in.version(kOnodeVersion);
  const uint8_t flags = in.u8();
  std::optional<uint32_t> solid_zone;
  if ((flags & kSolid) != 0) solid_zone = in.varint(UINT32_MAX);
  std::optional<keys::Inode> own_omap_inode;
  if ((flags & kOwnOmapInode) != 0) own_omap_inode = in.varint();
  const uint32_t holes = (flags & kHasHoles) != 0 ? in.u32() : 0;
  return {.inode = in.varint(),
          .size = in.varint(kMaxObjectBytes),
          .data_blocks = in.varint(divide_up(kMaxObjectBytes, kBlockBytes)),
          .hint = {in.varint(), in.varint(), static_cast<uint32_t>(in.varint(UINT32_MAX))},
          .has_omap = (flags & kHasOmap) != 0,
          .untidy = (flags & kUntidy) != 0,
          .damaged = (flags & kDamaged) != 0,
          .attrs = AttrList(in.rest()),
          .listed = (flags & kListed) != 0,
          .solid_zone = solid_zone,
          .own_omap_inode = own_omap_inode,
          .untried = (flags & kUntried) != 0,
          .holes = holes};
}

std::optional<Onode> Onode::load(const kv::Database& database, std::string_view key) {
  const auto bytes = database.get(key);
  if (!bytes) return std::nullopt;
  return decode(*bytes);
}

}  // namespace tandem
