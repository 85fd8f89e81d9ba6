#include "tools/osd/osd.h"

#include <thread>

#include "kv/base/number.h"
#include "objectstore/device/device_set.h"
#include "objectstore/osd_directory.h"
#include "objectstore/settings.h"
#include "tools/osd/directory.h"
#include "tools/system/interrupt.h"

namespace tandem::tools {

Devices open_stopped(const std::filesystem::path& directory) {
  if (is_in_use(directory))
    throw Error(EBUSY, "the OSD in {} is running; stop it first", directory.string());
  Devices devices = open_devices(directory, FileDevice::Access::exclusive);
  if (!is_directory_of(directory, to_string(DeviceSet(devices).data().label.identity.fsid))) {
    throw Error(EINVAL,
                "the links in {} lead to another OSD; 'tandem activate --no-systemd' corrects them",
                directory.string());
  }
  return devices;
}

Options offline_options(const Devices& devices) {
  Options options{.logger = [](Severity severity, std::string_view line) {
    if (severity <= Severity::warning) fmt::print(stderr, "{}\n", line);
  }};
  apply_settings(DeviceSet(devices).data().label.identity, options);
  return options;
}

Osd::Osd(std::filesystem::path directory, const std::string& client, Use use)
    : directory_(std::move(directory)), use_(use) {
  if (!is_in_use(directory_)) return;
  const auto id = number_in(chomp(read_file(directory_ / "whoami")), 0, INT_MAX);
  if (!id) throw Error(EINVAL, "{} holds no OSD id", (directory_ / "whoami").string());
  id_ = *id;
  const std::string fsid = cluster_.emplace(std::filesystem::path(), client).fsid();
  if (const std::string own = chomp(read_file(directory_ / "ceph_fsid")); own != fsid) {
    throw Error(EINVAL, "{} is of the cluster {}, but Ceph's configuration leads to {}",
                directory_.string(), own, fsid);
  }
}

Json Osd::ask(const std::string& command, const std::string& input) {
  TANDEM_ASSERT(cluster_.has_value());
  return cluster_->ask_osd(id_, {{"prefix", "tandem " + command}}, input);
}

Store& Osd::store() {
  if (store_) return *store_;
  const Devices devices = open_stopped(directory_);
  Options options = offline_options(devices);
  options.read_only = use_ == Use::read;
  store_ = Store::mount(devices, options);
  return *store_;
}

Osd::Metrics Osd::metrics() {
  if (running()) return ask("metrics");
  if (use_ == Use::change) store().sync();  // Throws if the store has stopped.
  Metrics metrics;
  for (const Metric& metric : store().metrics()) metrics[metric.name] = metric.value;
  return metrics;
}

Osd::Metrics Osd::watch(const std::string& busy,
                        const std::function<std::string(Metrics&)>& progress) {
  constexpr int kPollsForALine = 25;
  catch_interrupts();
  for (int polls = 0;; ++polls) {
    Metrics now = metrics();
    if (now[busy] == 0) return now;
    if (polls % kPollsForALine == 0) fmt::print("{}\n", progress(now));
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
    check_interrupt();
  }
}

}  // namespace tandem::tools
