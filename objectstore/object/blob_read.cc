#include "objectstore/object/blob_read.h"

#include <algorithm>

#include "objectstore/base/compressor_library.h"

namespace tandem {

void BlobRead::add(const Blob& blob, uint32_t block, uint32_t skip, std::span<char> out) {
  TANDEM_ASSERT(has(blob.live, block) && skip + out.size() <= kBlockBytes);
  if (blob.stored.empty()) {
    std::ranges::fill(out, 0);
    return;
  }
  const size_t offset = (static_cast<int64_t>(block) - blob.first) * kBlockBytes + skip;
  std::vector<Part>& parts = wanted_of(blob).parts;
  if (!parts.empty() && parts.back().offset + parts.back().out.size() == offset &&
      std::to_address(parts.back().out.end()) == out.data()) {
    parts.back().out = {parts.back().out.data(), parts.back().out.size() + out.size()};
  } else {
    parts.push_back({offset, out});
  }
}

BlobRead::Wanted& BlobRead::wanted_of(const Blob& blob) {
  // Blocks are asked for section by section, so a blob that is not among the last few is new.
  const auto recent = wanted_.end() - std::min<ptrdiff_t>(std::ssize(wanted_), kSectionBlocks);
  if (const auto found = std::ranges::find(recent, wanted_.end(), &blob, &Wanted::blob);
      found != wanted_.end()) {
    return *found;
  }
  Wanted& wanted = wanted_.emplace_back(Wanted{&blob, Buffer(blob.stored.size() * kBlockBytes)});
  for (size_t i = 0; i < blob.stored.size(); ++i) {
    volume_.add(blob.stored[i].address, blob.stored[i].crc, 0,
                wanted.stored.span().subspan(i * kBlockBytes, kBlockBytes));
  }
  return wanted;
}

void BlobRead::deliver() {
  for (const Wanted& wanted : wanted_) {
    const Buffer& stored = wanted.stored;
    if (!damage_.touches(stored.data(), stored.size()) && expand_parts(wanted)) continue;
    const BlockIo::Damage cause{
        fmt::format("the blob at block {} does not expand", wanted.blob->stored[0].address.value),
        damage_.unreadable(stored.data(), stored.size())};
    for (const Part& part : wanted.parts) damage_.add(part.out, cause);
  }
}

bool BlobRead::expand_parts(const Wanted& wanted) {
  const Blob& blob = *wanted.blob;
  const std::string_view bytes = wanted.stored.view().substr(0, blob.bytes);
  const size_t length = blob.blocks * kBlockBytes;
  if (const std::span<char> first = wanted.parts[0].out;
      wanted.parts.size() == 1 && first.size() == length) {
    return expand(blob.algorithm, bytes, first, length);
  }
  size_t end = 0;
  for (const Part& part : wanted.parts) end = std::max(end, part.offset + part.out.size());
  if (expanded_.size() < length) expanded_ = Buffer(length);
  if (!expand(blob.algorithm, bytes, expanded_.span().first(length), end)) return false;
  for (const auto& [offset, out] : wanted.parts) {
    std::memcpy(out.data(), expanded_.data() + offset, out.size());
  }
  return true;
}

}  // namespace tandem
