#include "osd_glue/adapter/perf_section.h"

#include <pthread.h>

#include <chrono>
#include <condition_variable>
#include <utility>

#include "objectstore/osd_directory.h"

namespace tandem::glue {
namespace {

using ceph::common::PerfCountersBuilder;

constexpr auto kRefreshPeriod = std::chrono::seconds(1);

// A metric's index is its position plus one.
ceph::common::PerfCounters* make_counters(CephContext* context, std::span<const Metric> metrics) {
  PerfCountersBuilder builder(context, std::string(kStoreType), 0,
                              static_cast<int>(metrics.size()) + 1);
  int index = 0;
  for (const Metric& metric : metrics) {
    const auto add = metric.kind == Metric::Kind::counter ? &PerfCountersBuilder::add_u64_counter
                                                          : &PerfCountersBuilder::add_u64;
    const bool bytes = std::string_view(metric.name).ends_with("_bytes");
    (builder.*add)(++index, metric.name, metric.description, nullptr,
                   PerfCountersBuilder::kPriorityUseful,
                   bytes ? PerfCountersBuilder::kUnitBytes : PerfCountersBuilder::kUnitNone);
  }
  return builder.create_perf_counters();
}

uint64_t value_of(std::span<const Metric> metrics, std::string_view name) {
  for (const Metric& metric : metrics) {
    if (metric.name == name) return metric.value;
  }
  throw Error(ENOENT, "the engine has no metric {}", name);
}

}  // namespace

PerfSection::PerfSection(CephContext* context, Store& store)
    : collection_(*context->get_perfcounters_collection()),
      store_(store),
      counters_(make_counters(context, store.metrics())) {
  refresher_ = std::jthread([this](const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "tandem_perf");
    std::mutex mutex;
    std::condition_variable_any stopped;
    std::unique_lock lock(mutex);
    do {
      refresh();
    } while (!stopped.wait_for(lock, stop, kRefreshPeriod, [&] { return stop.stop_requested(); }));
  });
  collection_.add(counters_);
}

PerfSection::~PerfSection() {
  refresher_ = {};
  collection_.remove(counters_);
  // Not `delete`, which would pass the size of our empty declaration.
  counters_->~PerfCounters();
  ::operator delete(counters_);
}

void PerfSection::refresh() {
  int index = 0;
  for (const Metric& metric : store_.metrics()) counters_->set(++index, metric.value);
}

uint64_t PerfSection::take_commit_latency_ns() {
  const std::lock_guard lock(mutex_);
  const std::vector<Metric> metrics = store_.metrics();
  const auto growth = [&](std::string_view name, uint64_t& seen) {
    const uint64_t now = value_of(metrics, name);
    return now - std::exchange(seen, now);
  };
  const uint64_t transactions = growth("transactions", seen_transactions_);
  const uint64_t nanoseconds = growth("commit_nanoseconds", seen_nanoseconds_);
  return transactions == 0 ? 0 : nanoseconds / transactions;
}

}  // namespace tandem::glue
