#include "kv/file_store.h"

#include <algorithm>
#include <utility>

#include "kv/base/crc32c.h"
#include "kv/base/error.h"

namespace tandem::kv {
namespace {

constexpr size_t kWriteBytes = kMiB;

// Tables never change once published. The other files are small and get replaced.
bool is_table(const std::string& name) { return name.ends_with(".sst"); }

void extend(FileExtents& extents, const FileExtents& more) {
  extents.insert(extents.end(), more.begin(), more.end());
}

}  // namespace

FileStore::File::File(FileStore& store, std::string name, FileLayout layout)
    : store_(store), name_(std::move(name)), layout_(std::move(layout)) {}

FileStore::File::~File() { store_.drop(layout_.extents); }

uint64_t FileStore::File::size() const {
  const std::shared_lock lock(mutex_);
  return layout_.size;
}

size_t FileStore::File::read(uint64_t offset, size_t length, char* out) const {
  const std::shared_lock lock(mutex_);
  length = std::min(length, minus(layout_.size, offset));
  if (length == 0) return 0;
  const uint64_t skip = offset % store_.content_bytes_;
  const Buffer blocks(round_up(skip + length, store_.content_bytes_));
  store_.storage_.read(
      layout_.slice(offset / store_.content_bytes_, blocks.size() / store_.content_bytes_),
      blocks.data());
  return blocks.view().copy(out, length, skip);
}

std::string FileStore::File::read_all() const {
  const std::shared_lock lock(mutex_);
  return store_.load(name_, layout_);
}

FileStore::Writer::~Writer() { file_->store_.drop(unpublished_); }

void FileStore::Writer::append(std::string_view bytes) {
  size_ += bytes.size();
  crc_ = crc32c(bytes, crc_);
  pending_.append(bytes);
  if (pending_.size() >= kWriteBytes) write_out();
}

void FileStore::Writer::write_out() {
  const size_t whole = round_down(pending_.size(), file_->store_.content_bytes_);
  extend(unpublished_, file_->store_.store(std::string_view(pending_).substr(0, whole)));
  pending_.erase(0, whole);
}

void FileStore::Writer::publish() {
  FileLayout old;
  {
    const std::shared_lock lock(file_->mutex_);
    old = file_->layout_;
  }
  if (old.size == size_) return;
  // A partial last block is written anew each time: a torn write must not harm its old bytes.
  extend(unpublished_, file_->store_.store(pending_));
  pending_.erase(0, round_down(pending_.size(), file_->store_.content_bytes_));
  const uint64_t kept = old.size / file_->store_.content_bytes_;
  FileLayout layout{size_, crc_, old.slice(0, kept)};
  layout.append(std::exchange(unpublished_, {}));
  file_->store_.replace_layout(
      *file_, std::move(layout),
      old.slice(kept, old.size % file_->store_.content_bytes_ != 0 ? 1 : 0));
}

void FileStore::format(Storage& storage) { storage.store_root(encode_root({})); }

FileStore::FileStore(Storage& storage)
    : storage_(storage), content_bytes_(storage.block_content_bytes()) {
  Root root = decode_root(storage_.load_root(), content_bytes_);
  if (root.table_file) {
    table_extents_ = root.table_file->extents;
    root = decode_root(load("table", *root.table_file), content_bytes_);
  }
  count_bytes(root.table);
  for (auto& [name, layout] : root.table) {
    files_[name] = std::make_shared<File>(*this, name, std::move(layout));
  }
}

FileStore::~FileStore() { files_.clear(); }

FileExtents FileStore::store(std::string_view bytes) {
  if (bytes.empty()) return {};
  const Buffer blocks = Buffer::padded(bytes, content_bytes_);
  FileExtents extents = storage_.allocate(blocks.size() / content_bytes_);
  storage_.write(extents, blocks.data());
  return extents;
}

std::string FileStore::load(const std::string& name, const FileLayout& layout) {
  std::string bytes;
  const Buffer piece(round_up(std::min<uint64_t>(kWriteBytes, layout.size), content_bytes_));
  while (bytes.size() < layout.size) {
    const uint64_t step = std::min(piece.size(), layout.size - bytes.size());
    storage_.read(layout.slice(bytes.size() / content_bytes_, divide_up(step, content_bytes_)),
                  piece.data());
    bytes.append(piece.data(), step);
  }
  if (crc32c(bytes) != layout.crc) {
    throw Error(EIO, "the metadata file {} is damaged: its checksum does not match", name);
  }
  return bytes;
}

void FileStore::replace_layout(File& file, FileLayout layout, const FileExtents& dropped) {
  const std::lock_guard file_lock(file.mutex_);
  const std::lock_guard lock(mutex_);
  file.layout_ = std::move(layout);
  extend(dropped_, dropped);
  changed_ = true;
}

void FileStore::drop(const FileExtents& extents) {
  const std::lock_guard lock(mutex_);
  extend(dropped_, extents);
}

// A file's destructor takes mutex_, so the next three let go of files only after unlocking.

std::unique_ptr<FileStore::Writer> FileStore::create(const std::string& name) {
  const auto file = std::make_shared<File>(*this, name, FileLayout{});
  std::shared_ptr<File> replaced;
  const std::lock_guard lock(mutex_);
  replaced = std::exchange(files_[name], file);
  changed_ = true;
  return std::make_unique<Writer>(file);
}

bool FileStore::remove(const std::string& name) {
  decltype(files_)::node_type removed;
  const std::lock_guard lock(mutex_);
  removed = files_.extract(name);
  changed_ |= !removed.empty();
  return !removed.empty();
}

bool FileStore::rename(const std::string& from, const std::string& to) {
  std::shared_ptr<File> replaced;
  const std::lock_guard lock(mutex_);
  const auto moved = files_.extract(from);
  if (moved.empty()) return false;
  replaced = std::exchange(files_[to], std::move(moved.mapped()));
  changed_ = true;
  return true;
}

std::shared_ptr<FileStore::File> FileStore::open(const std::string& name) const {
  const std::lock_guard lock(mutex_);
  const auto found = files_.find(name);
  return found == files_.end() ? nullptr : found->second;
}

std::vector<std::string> FileStore::names() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> names;
  names.reserve(files_.size());
  for (const auto& [name, file] : files_) names.push_back(name);
  return names;
}

void FileStore::commit() {
  const std::lock_guard commit_lock(commit_mutex_);
  Root root;
  FileExtents dropped;
  bool changed = false;
  {
    const std::lock_guard lock(mutex_);
    changed = std::exchange(changed_, false);
    dropped = std::exchange(dropped_, {});
    if (changed) {
      for (const auto& [name, file] : files_) root.table[name] = file->layout_;
    }
  }
  if (changed) {
    std::string bytes = encode_root(root);
    FileLayout table_file;
    if (bytes.size() > Storage::kMaxRootBytes) {
      table_file = {bytes.size(), crc32c(bytes), store(bytes)};
      bytes = encode_root({.table_file = table_file});
    }
    storage_.store_root(bytes);
    count_bytes(root.table);
    const std::lock_guard lock(mutex_);
    extend(dropped, std::exchange(table_extents_, table_file.extents));
  }
  storage_.release(dropped);
}

bool FileStore::unspill_one(uint64_t spare_blocks) {
  for (const std::string& name : names()) {
    const std::shared_ptr<File> file = open(name);
    if (!file || !is_table(name)) continue;
    std::shared_lock lock(file->mutex_);
    const FileLayout old = file->layout_;
    lock.unlock();
    if (old.blocks_on(Tier::spill) == 0 ||
        divide_up(old.size, content_bytes_) + spare_blocks > storage_.free_primary_blocks()) {
      continue;
    }
    replace_layout(*file, {old.size, old.crc, store(load(name, old))}, old.extents);
    commit();
    return true;
  }
  return false;
}

FileExtents FileStore::extents() const {
  const std::lock_guard lock(mutex_);
  FileExtents extents = table_extents_;
  for (const auto& [name, file] : files_) extend(extents, file->layout_.extents);
  return extents;
}

void FileStore::count_bytes(const FileTable& table) {
  uint64_t bytes = 0;
  uint64_t spilled_blocks = 0;
  for (const auto& [name, layout] : table) {
    bytes += divide_up(layout.size, content_bytes_) * kBlockBytes;
    if (is_table(name)) spilled_blocks += layout.blocks_on(Tier::spill);
  }
  bytes_ = bytes;
  spilled_bytes_ = spilled_blocks * kBlockBytes;
}

}  // namespace tandem::kv
