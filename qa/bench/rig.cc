#include "qa/bench/rig.h"

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <future>
#include <map>

#include "kv/base/buffer.h"
#include "objectstore/device/io_batch.h"
#include "objectstore/file_device.h"
#include "qa/bench/packed_memory.h"
#include "qa/sim/random.h"

namespace tandem::bench {
namespace {

constexpr uint64_t kLargestWrite = 4 * kMiB;
constexpr uint64_t kPgLogEntries = 3000;
constexpr uint64_t kPgLogTrim = 100;

std::shared_ptr<FileDevice> stand_in_file(uint64_t bytes, Medium medium) {
  const bool on_disk = medium == Medium::file || medium == Medium::sparse_file;
  const char* chosen = std::getenv("TMPDIR");
  const char* directory = !on_disk ? "/dev/shm" : chosen ? chosen : "/var/tmp";
  const std::string path = fmt::format("{}/tandem-bench-{}", directory, getpid());
  std::ofstream(path).close();
  std::filesystem::resize_file(path, bytes);
  auto file = FileDevice::open(path, FileDevice::Access::exclusive);
  std::filesystem::remove(path);
  if (medium != Medium::file) return file;
  const Buffer zeros = Buffer::padded(std::string(1, '\0'), kLargestWrite);
  IoBatch batch;
  for (uint64_t offset = 0; offset < bytes; offset += zeros.size()) {
    batch.write(*file, offset, zeros.span().first(std::min(zeros.size(), bytes - offset)));
  }
  batch.run_durably();
  return file;
}

std::string pg_log_key(uint64_t version) { return fmt::format("0000000042.{:020}", version); }

}  // namespace

class StandIns::StandIn final : public Device {
 public:
  StandIn(StandIns& owner, Medium given_medium, uint64_t bytes)
      : medium(given_medium), file(stand_in_file(bytes, medium)), owner_(owner) {
    if (medium == Medium::modelled_hdd) model.emplace(bytes);
    if (medium == Medium::packed_ssd) packed.emplace(bytes);
    if (medium != Medium::hollow_hdd) return;
    model.emplace(std::max(bytes, 2048 * kGiB));
    hollow = {kMiB, bytes};
  }

  std::string name() const override { return model ? "modelled HDD" : "SSD stand-in"; }
  uint64_t size_bytes() const override { return file->size_bytes(); }
  uint32_t sector_bytes() const override { return file->sector_bytes(); }
  IoDriver& driver() override { return owner_; }

  // Returns false if the request is one for the file.
  bool serve_from_memory(const IoRequest& request) {
    const bool read = request.kind == IoKind::read;
    if (intersect({request.offset, request.buffer.size()}, hollow).length > 0) {
      if (read) std::ranges::fill(request.buffer, 0);
      return true;
    }
    if (!packed) return false;
    read ? packed->read(request.offset, request.buffer)
         : packed->write(request.offset, request.buffer);
    return true;
  }

  const Medium medium;
  const std::shared_ptr<FileDevice> file;
  std::optional<PackedMemory> packed;
  std::optional<DiskModel> model;
  ByteRange hollow;
  Clock::Duration busy_until{};  // Of a modelled SSD.
  std::atomic<uint64_t> bytes_written = 0;

 private:
  StandIns& owner_;
};

std::shared_ptr<Device> StandIns::make(Medium medium, uint64_t bytes) {
  return std::make_shared<StandIn>(*this, medium, bytes);
}

uint64_t StandIns::bytes_written(const Device& device) {
  return static_cast<const StandIn&>(device).bytes_written;
}

void StandIns::hollow_out(Device& device, ByteRange range) {
  static_cast<StandIn&>(device).hollow = range;
}

void StandIns::run(std::span<IoRequest> requests) {
  IoRequests real;
  std::vector<IoRequest*> origins;
  std::map<DiskModel*, size_t> waiting_for;
  Clock::Duration ssds_done{};
  for (IoRequest& request : requests) {
    auto& device = static_cast<StandIn&>(*request.device);
    if (!device.serve_from_memory(request)) {
      real.emplace_back(request).device = device.file.get();
      origins.push_back(&request);
    }
    if (request.kind == IoKind::flush) continue;
    if (request.kind != IoKind::read) device.bytes_written += request.buffer.size();
    if (!device.model && !device.packed && device.medium != Medium::modelled_ssd) continue;
    const std::lock_guard lock(mutex_);
    if (!device.model) {
      device.busy_until = std::max(device.busy_until, clock_->now()) +
                          Clock::Duration(60'000 + 2 * request.buffer.size());
      ssds_done = std::max(ssds_done, device.busy_until);
      continue;
    }
    size_t& waiting = waiting_for[&*device.model];
    device.model->submit({request.offset, request.buffer.size(), request.kind != IoKind::read,
                          clock_->now(), &waiting});
    ++waiting;
  }
  if (!real.empty()) real.front().device->driver().run({real.data(), real.size()});
  for (size_t i = 0; i < real.size(); ++i) origins[i]->error = real[i].error;
  if (ssds_done > clock_->now()) clock_->sleep(ssds_done - clock_->now());
  if (waiting_for.empty()) return;

  std::unique_lock lock(mutex_);
  for (auto& [model, waiting] : waiting_for) {
    while (waiting > 0) {
      if (const Clock::Duration left = *model->next_completion() - clock_->now();
          left.count() > 0) {
        lock.unlock();
        clock_->sleep(left);
        lock.lock();
      } else {
        --*static_cast<size_t*>(model->complete().tag);
      }
    }
  }
}

double seconds_of(const std::function<void()>& work) {
  SteadyClock clock;
  const Clock::Duration start = clock.now();
  work();
  return std::chrono::duration<double>(clock.now() - start).count();
}

double raw_seconds(Device& device, uint64_t bytes, bool write) {
  const auto pass = [&] {
    with_two_threads(bytes / kLargestWrite, [&](uint64_t piece, const Buffer& memory) {
      IoBatch batch;
      const uint64_t offset = device.size_bytes() - bytes + piece * kLargestWrite;
      write ? batch.write(device, offset, memory.span())
            : batch.read(device, offset, memory.span());
      write ? batch.run_durably() : batch.run_checked();
    });
  };
  return std::min(seconds_of(pass), seconds_of(pass));
}

void with_two_threads(uint64_t objects,
                      const std::function<void(uint64_t object, const Buffer& memory)>& work) {
  std::atomic<uint64_t> next = 0;
  const auto loop = [&] {
    const Buffer memory(kLargestWrite);
    sim::Random(1).fill(memory.span());
    for (uint64_t object = next++; object < objects; object = next++) work(object, memory);
  };
  auto other = std::async(std::launch::async, loop);
  loop();
  other.get();
}

Rig::Rig(DeviceClass kind, const Disk& disk, Options options)
    : options_(std::move(options)), stand_ins_(options_.clock) {
  options_.listener = this;
  const auto buffer = std::make_shared<Buffer>(kLargestWrite);
  disk.hollow ? void(std::ranges::fill(buffer->span(), 0)) : sim::Random(1).fill(buffer->span());
  data_ = {buffer, buffer->data()};

  const Medium medium = disk.array.parity > 0      ? disk.array.ssds
                        : disk.hollow              ? Medium::hollow_hdd
                        : kind == DeviceClass::hdd ? Medium::modelled_hdd
                        : disk.sparse              ? Medium::memory
                                                   : Medium::file;
  while (devices_.size() <
         std::max(disk.striped_over, disk.array.data_chunks + disk.array.parity)) {
    devices_.push_back(stand_ins_.make(medium, disk.bytes));
  }
  data_devices_ = devices_;
  FormatOptions layout{.data = devices_,
                       .device_class = kind,
                       .log_bytes = disk.log_bytes,
                       .scatter = disk.scatter,
                       .parity = disk.array.parity,
                       .band_bytes = disk.band_bytes};
  if (kind == DeviceClass::hdd && disk.journal_device) {
    const Medium usual = disk.hollow   ? Medium::packed_ssd
                         : disk.sparse ? Medium::memory
                                       : Medium::file;
    layout.journals = {stand_ins_.make(disk.journal_medium.value_or(usual),
                                       std::max(512 * kMiB, 2 * disk.log_bytes))};
    devices_.push_back(layout.journals[0]);
    layout.cache_bytes = disk.cache_bytes;
    if (disk.cache_bytes > 0) layout.cache = std::exchange(layout.journals, {})[0];
  }
  while (layout.parity_logs.size() < layout.parity) {
    // An HDD's seeks depend on its size.
    const uint64_t bytes =
        disk.array.logs == Medium::modelled_hdd ? 8 * kGiB : kMiB + disk.log_bytes;
    devices_.push_back(layout.parity_logs.emplace_back(stand_ins_.make(disk.array.logs, bytes)));
  }
  format(layout);
  mount();
  Transaction first;
  first.ops = {op::MakeCollection{first.add(kPg), 0},
               op::Touch{first.add(kPg, {.pool = kPg.pool})}};
  submit(first, 1);
}

ObjectId Rig::image_object(uint64_t number) {
  return {.pool = kPg.pool,
          .hash = static_cast<uint32_t>(sim::Random(number).next()),
          .name = fmt::format("rbd_data.10a6b8b4567.{:016x}", number)};
}

void Rig::submit(const Transaction& transaction, uint64_t depth) {
  std::unique_lock lock(mutex_);
  if (options_.scheduling == Scheduling::manual && uncommitted_ >= depth) {
    lock.unlock();
    store_->sync();
    lock.lock();
  }
  changed_.wait(lock, [&] { return uncommitted_ < depth; });
  ++uncommitted_;
  lock.unlock();
  store_->submit(transaction, std::make_unique<Completion>());
}

void Rig::rbd_write(uint64_t object, uint64_t offset, uint64_t length, uint64_t depth) {
  // A third of each value is random, so that it compresses about as Ceph's own do.
  std::array<char, 300> value{};
  sim::Random(++version_).fill(std::span(value).first(value.size() / 3));
  const auto sized = [&](size_t bytes) { return std::string_view(value.data(), bytes); };
  const Advice advice = length == kLargestWrite ? kAdviseSequential : 0;
  const Target data{0, 0};
  const Target pg{0, 1};
  const std::string key = pg_log_key(version_);
  transaction_.collections = {kPg};
  transaction_.objects = {image_object(object), {.pool = kPg.pool}};
  transaction_.ops = {
      op::Touch{data},
      op::SetAttr{data, "_", sized(293)},
      op::SetAttr{data, "snapset", sized(35)},
      op::Write{data, offset, {{std::string_view(data_.get(), length)}, data_}, advice},
      op::SetOmap{pg, key, sized(234)},
      op::SetOmap{pg, "_fastinfo", sized(186)}};
  if (hints_) {
    transaction_.ops.insert(transaction_.ops.begin() + 1,
                            op::SetAllocHint{data, kLargestWrite, kLargestWrite, 0});
  }
  std::vector<std::string> trimmed;
  if (version_ > kPgLogEntries && version_ % kPgLogTrim == 0) {
    for (uint64_t i = 0; i < kPgLogTrim; ++i) {
      trimmed.push_back(pg_log_key(version_ - kPgLogEntries - i));
    }
  }
  for (const std::string& old : trimmed) transaction_.ops.emplace_back(op::RemoveOmap{pg, old});
  submit(transaction_, depth);
}

void Rig::fill(uint64_t objects, uint64_t object_bytes) {
  for (uint64_t i = 0; i < objects; ++i) rbd_write(i, 0, object_bytes, 256);
  store_->sync();
}

void Rig::read(uint64_t object, ByteRange range, char* memory, Advice advice) {
  const auto length =
      store_->read(image_object(object), range, advice, [memory](uint64_t) { return memory; });
  TANDEM_ASSERT(length == range.length);
}

void Rig::crash() {
  store_.reset();
  uncommitted_ = 0;
}

void Rig::mount() { store_ = Store::mount(devices_, options_); }

uint64_t Rig::metric(std::string_view name) { return store_->metric(name); }

std::function<double(std::string_view)> Rig::growth() {
  return [this, before = store_->metrics()](std::string_view name) {
    return static_cast<double>(metric(name) -
                               std::ranges::find(before, name, &Metric::name)->value);
  };
}

uint64_t Rig::data_device_bytes_written() {
  uint64_t bytes = 0;
  for (const auto& device : data_devices_) bytes += stand_ins_.bytes_written(*device);
  return bytes;
}

void Rig::committed(std::span<std::unique_ptr<Completion>> completions) {
  {
    const std::lock_guard lock(mutex_);
    uncommitted_ -= completions.size();
  }
  changed_.notify_one();
}

void Rig::failed(const Error& error) {
  fmt::print(stderr, "the store failed: {}\n", error.what());
  std::abort();
}

}  // namespace tandem::bench
