#include "osd_glue/adapter/buffer_reader.h"

#include <cstring>

#include "kv/base/error.h"

namespace tandem::glue {

void BufferReader::require(size_t length) const {
  if (length > remaining_) {
    throw Error(EINVAL, "malformed transaction: {} bytes are needed and {} are left", length,
                remaining_);
  }
}

std::string_view BufferReader::take(size_t length) {
  while (unread_.empty()) {
    buffer_ = &*next_buffer_++;
    if (buffer_->length() > 0) unread_ = {buffer_->c_str(), buffer_->length()};
  }
  const std::string_view piece = unread_.substr(0, length);
  unread_.remove_prefix(piece.size());
  remaining_ -= piece.size();
  return piece;
}

void BufferReader::copy(char* out, size_t length) {
  require(length);
  for (size_t done = 0; done < length;) {
    const std::string_view piece = take(length - done);
    std::memcpy(out + done, piece.data(), piece.size());
    done += piece.size();
  }
}

std::string_view BufferReader::blob() {
  const auto length = value<uint32_t>();
  if (length == 0) return "";
  require(length);
  const std::string_view first = take(length);
  if (first.size() == length) return first;
  std::string& joined = copies_.emplace_front(first);
  joined.resize(length);
  copy(joined.data() + first.size(), length - first.size());
  return joined;
}

void BufferReader::share(size_t length, SharedBytes& out) {
  require(length);
  while (length > 0) {
    const std::string_view piece = take(length);
    out.append(piece, *buffer_);
    length -= piece.size();
  }
}

}  // namespace tandem::glue
