#include "kv/table_reader.h"

#include <utility>

#include "kv/base/error.h"

namespace tandem::kv {
namespace {

constexpr size_t kMaxWindows = 8;

}  // namespace

void TableReader::Windows::keep(std::shared_ptr<const std::string> window) {
  const std::lock_guard lock(mutex_);
  kept_.push_back(std::move(window));
  if (kept_.size() > kMaxWindows) kept_.pop_front();
}

size_t TableReader::read(uint64_t offset, size_t length, char* out) {
  if (length < windows_.bytes_each_ && read_from_window(offset, length, out)) return length;
  return file_->read(offset, length, out);
}

bool TableReader::read_from_window(uint64_t offset, size_t length, char* out) {
  const std::lock_guard lock(mutex_);
  const bool continues = std::exchange(last_end_, offset + length) == offset;
  const auto copy_from = [&](const std::shared_ptr<const std::string>& window) {
    return window && offset >= window_offset_ && last_end_ <= window_offset_ + window->size() &&
           window->copy(out, length, offset - window_offset_) == length;
  };
  if (copy_from(window_.lock())) return true;
  if (!continues) return false;

  const auto window = std::make_shared<std::string>(windows_.bytes_each_, '\0');
  try {
    window->resize(file_->read(offset, window->size(), window->data()));
  } catch (const Error&) {
    return false;  // The bad sector may be one that nobody asks for.
  }
  window_offset_ = offset;
  window_ = window;
  windows_.keep(window);
  return copy_from(window);
}

}  // namespace tandem::kv
