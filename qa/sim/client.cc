#include "qa/sim/client.h"

#include <algorithm>
#include <array>

#include "objectstore/device/device_set.h"
#include "qa/model/compare.h"
#include "qa/model/pattern.h"

namespace tandem::sim {
namespace {

using model::Mismatch;

// Like a PG's log, this object changes with every transaction.
constexpr CollectionId kProgressCollection{.pool = 0};
constexpr std::string_view kProgressKey = "serial";
ObjectId progress_object() { return {.pool = kProgressCollection.pool, .name = "progress"}; }

// A generous bound on the space that a transaction can need.
uint64_t most_space_for(const Transaction& transaction) {
  uint64_t bytes = 0;
  for (const Op& op : transaction.ops) {
    bytes = std::min(bytes, kGiB) + 8 * kBlockBytes;
    // What this transaction has put in the journal will be replayed for a clone as well.
    if (std::holds_alternative<op::Clone>(op) || std::holds_alternative<op::CloneRange>(op))
      bytes *= 2;
    if (const auto* write = std::get_if<op::Write>(&op)) bytes += write->data.size();
    if (const auto* copy = std::get_if<op::CloneRange>(&op)) bytes += copy->length;
  }
  return bytes;
}

}  // namespace

Client::Client(uint64_t seed, const model::Workload& workload, History& history, Clock& clock,
               Report& report)
    : random_(seed),
      workload_(workload),
      generator_(random_.next(), workload),
      history_(history),
      clock_(clock),
      report_(report),
      maintain_per_mille_(random_.one_of({0, 5, 30})),
      backup_percent_(random_.one_of({50, 95})),
      step_per_mille_(random_.one_of({60, 300, 300, 500})) {}

void Client::age(Store& store, uint64_t volume_bytes) {
  constexpr uint64_t kPieceBytes = 240 * kKiB;
  const ObjectId filler{.pool = kProgressCollection.pool, .name = "filler"};
  while (history_.latest_serial() == 0) submit(store, generator_.next(history_.latest()));
  for (uint64_t offset = 0; offset < volume_bytes; offset += kPieceBytes) {
    model::Proposal proposal{model::Batch(kProgressCollection), 0, history_.latest()};
    proposal.batch.write(filler, offset,
                         model::pattern(UINT32_MAX - offset / kPieceBytes, kPieceBytes));
    for (uint64_t hole = kBlockBytes; hole < kPieceBytes; hole += 4 * kBlockBytes) {
      proposal.batch.zero(filler, offset + hole, 3 * kBlockBytes);
    }
    proposal.after.apply(proposal.batch.transaction());
    submit(store, std::move(proposal));
  }
}

void Client::write_hot(Store& store, uint64_t object, ByteRange range) {
  const ObjectId name{.pool = kProgressCollection.pool, .name = fmt::format("hot{}", object)};
  model::Proposal proposal{model::Batch(kProgressCollection), 0, history_.latest()};
  proposal.batch.write(name, range.offset, model::pattern(random_.next() >> 32, range.length));
  proposal.after.apply(proposal.batch.transaction());
  submit(store, std::move(proposal));
}

void Client::outrun_replay(Store& store) {
  constexpr uint64_t kObjectBytes = 512 * kKiB;
  constexpr uint64_t kObjects = 8;
  if (history_.latest_serial() == 0) return;
  for (uint64_t object = 0; object < kObjects; ++object) {
    if (random_.one_in(3)) write_hot(store, object, {0, kObjectBytes});
  }
  for (int i = 0; i < 60 && store.metric("journal_fill_percent") < 89; ++i) {
    const uint64_t length = random_.one_of<uint64_t>({5000, 32 * kKiB, 64 * kKiB});
    write_hot(store, random_.below(kObjects),
              {random_.below(kObjectBytes / kBlockBytes) * kBlockBytes, length});
  }
}

bool Client::start_a_flood(Store& store) {
  if (history_.latest_serial() == 0) return false;
  // A solid object takes a shorter way through a flood.
  if (random_.one_in(2)) write_hot(store, 0, {0, 4 * kMiB});
  // The last one may have been too short for another try.
  clock_.sleep(std::chrono::minutes(1));
  const uint64_t before = store.metric("flood_bytes");
  // Replay keeps up at first, so that the idle time does not count against the writes' rate.
  uint64_t replay_at = 51;
  for (int i = 0; i < 400 && store.metric("flood_bytes") == before; ++i) {
    add_to_a_flood(store);
    sync(store);
    if (store.metric("journal_fill_percent") < replay_at) continue;
    step(store, Step::replay);
    replay_at = 83;
  }
  return store.metric("flood_bytes") > before;
}

void Client::add_to_a_flood(Store& store) {
  const uint64_t unit = random_.one_of<uint64_t>({1, kBlockBytes, kBlockBytes});
  const uint64_t offset = round_down(random_.below(3900 * kKiB), unit);
  const uint64_t length = round_down(random_.between(70 * kKiB, 180 * kKiB), unit);
  write_hot(store, random_.below(3), {offset, length});
}

void Client::use_up_bands(Store& store) {
  constexpr uint64_t kPieceBytes = 200 * kKiB;
  const ObjectId name{.pool = kProgressCollection.pool, .name = "churn"};
  if (history_.latest_serial() == 0 || store.metric("empty_bands") > 24) return;
  for (int i = 0; i < 30 && store.metric("empty_bands") > 2; ++i) {
    model::Proposal proposal{model::Batch(kProgressCollection), 0, history_.latest()};
    proposal.batch.write(name, random_.below(100) * kBlockBytes,
                         model::pattern(random_.next() >> 32, kPieceBytes));
    proposal.after.apply(proposal.batch.transaction());
    submit(store, std::move(proposal));
  }
}

void Client::use_large_omap(Store& store) {
  constexpr uint32_t kKeys = 1200;
  if (history_.latest_serial() == 0) return;
  const ObjectId head{.pool = kProgressCollection.pool, .name = "index"};
  const ObjectId clone{.pool = head.pool, .name = head.name, .snap = 1};
  const auto submit_batch = [&](const std::function<void(model::Batch&)>& make) {
    model::Proposal proposal{model::Batch(kProgressCollection), 0, history_.latest()};
    make(proposal.batch.touch(head));
    proposal.after.apply(proposal.batch.transaction());
    submit(store, std::move(proposal));
  };
  submit_batch([&](model::Batch& batch) {
    const std::string value = std::to_string(random_.below(1000));
    for (uint32_t i = 0; i < kKeys; ++i) batch.set_omap(head, std::to_string(i), value);
  });
  submit_batch([&](model::Batch& batch) {
    if (random_.one_in(2)) batch.remove_omap(head, "7").clone(head, clone);
    if (random_.one_in(2)) batch.clear_omap(head).set_omap(head, "7", "again");
  });
  submit_batch([&](model::Batch& batch) { batch.remove(head).remove(clone); });
  while (store.step(Step::reap)) {
  }
}

void Client::choose_compression(Store& store) {
  if (workload_.compressible_percent == 0) return;
  using enum Compression::Mode;
  for (const int64_t pool : {kProgressCollection.pool, workload_.pool, workload_.pool + 1}) {
    const Compression compression{
        .mode = random_.one_of({none, passive, aggressive, force, force, force, force, force}),
        .algorithm =
            random_.one_of({Algorithm::lz4, Algorithm::lz4, Algorithm::lz4, Algorithm::snappy,
                            Algorithm::snappy, Algorithm::zstd, Algorithm::zlib}),
        .required_ratio = random_.one_of({0.3, 0.875, 0.875, 1.0}),
        .min_blob_bytes = random_.one_of({8, 32, 64, 64}) * kKiB};
    report_.trace("pool {} compresses in mode {} with algorithm {}, by {}", pool,
                  static_cast<int>(compression.mode), static_cast<int>(compression.algorithm),
                  compression.min_blob_bytes);
    store.set_compression(pool, compression);
  }
}

void Client::act(Store& store) {
  if (workload_.compressible_percent > 0 && random_.one_in(12)) {
    return random_.one_in(10) ? choose_compression(store) : step(store, Step::compress);
  }
  if (random_.below(1000) < maintain_per_mille_) return maintain(store);
  if (random_.below(1000) < step_per_mille_) {
    if (random_.one_in(12)) return sync(store);
    return step(store, random_.one_of({Step::seal, Step::seal, Step::seal, Step::commit_oldest,
                                       Step::commit_oldest, Step::commit_oldest,
                                       Step::commit_newest, Step::commit_newest, Step::replay}));
  }
  if (random_.one_in(10)) step(store, random_.one_in(2) ? Step::rebuild : Step::cache);
  if (random_.one_in(10))
    step(store, random_.one_of({Step::discard, Step::reap, Step::clean_band}));
  if (random_.one_in(8)) return read(store);
  if (std::exchange(full_, false) && random_.one_in(3)) {
    return submit(store, generator_.removal(history_.latest()));
  }
  submit(store, generator_.next(history_.latest()));
}

void Client::maintain(Store& store) {
  const uint64_t roll = random_.below(20);
  if (roll < 9) {
    step(store, Step::checkpoint);
    step(store, Step::swap_logs);
  } else if (roll < 14) {
    clock_.sleep(std::chrono::minutes(1));
    step(store, Step::replay);
  } else if (roll < 17) {
    report_.trace("drain the journal");
    store.drain_journal();
  } else if (roll < 18) {
    report_.trace("change the memory");
    store.set_memory(random_.one_of({1, 4, 64}) * kMiB);
  } else if (roll < 19) {
    report_.trace("compact");
    store.compact();
  } else {
    const std::string value = std::to_string(next_serial_++);
    report_.trace("set the property to {}", value);
    possible_properties_.insert(value);
    store.set_property("sim", value);
    possible_properties_ = {value};
  }
}

void Client::witness(Store& store) {
  sync(store);
  const uint64_t usual = std::exchange(backup_percent_, 0);
  submit(store, generator_.removal(history_.latest()));
  backup_percent_ = usual;
  sync(store);
}

void Client::submit(Store& store, model::Proposal proposal) {
  const uint64_t serial = next_serial_++;
  const Transaction& transaction = proposal.batch.transaction();
  const bool changes = !transaction.ops.empty();
  const bool only_removes = changes && std::ranges::all_of(transaction.ops, [](const Op& op) {
                              return std::holds_alternative<op::Remove>(op);
                            });
  if (changes) mark(proposal, serial);
  if (random_.below(100) < backup_percent_) proposal.batch.as_backup();
  if (report_.tracing) report_.trace("submit {}{}", serial, model::describe(transaction));

  auto after = changes ? std::optional(std::move(proposal.after)) : std::nullopt;
  try {
    store.submit(transaction, history_.submitting(serial, std::move(after),
                                                  early_ack_ && transaction.is_backup));
  } catch (const Error& error) {
    report_.trace("  refused: {}", error.what());
    history_.refused(serial);
    if (error.code() == proposal.error) {
      ++report_.invalid;
    } else if (error.code() != ENOSPC) {
      throw;
    } else if (only_removes) {
      throw Mismatch("a full store refused a removal: {}", error.what());
    } else {
      judge_no_space(store, transaction);
    }
    // Whatever it touched must be as before.
    if (!transaction.objects.empty()) {
      model::Comparison(store, history_.latest()).object(random_.pick(transaction.objects));
    }
    return;
  }
  if (proposal.error != 0) {
    throw Mismatch("transaction {} should have failed with errno {}", serial, proposal.error);
  }
  ++report_.transactions;
}

void Client::mark(model::Proposal& proposal, uint64_t serial) {
  const Transaction& transaction = proposal.batch.transaction();
  const size_t first = transaction.ops.size();
  proposal.batch.in(kProgressCollection);
  if (history_.latest_serial() == 0) proposal.batch.make_collection(0).touch(progress_object());
  proposal.batch.set_omap(progress_object(), std::string(kProgressKey), std::to_string(serial));
  for (size_t i = first; i < transaction.ops.size(); ++i) {
    proposal.after.apply(transaction, transaction.ops[i]);
  }
}

void Client::judge_no_space(Store& store, const Transaction& transaction) {
  const uint64_t available = store.usage().available_bytes;
  if (available >= most_space_for(transaction)) {
    throw Mismatch("ENOSPC for a transaction of at most {} bytes, with {} available",
                   most_space_for(transaction), available);
  }
  ++report_.no_space;
  full_ = true;
}

void Client::read(Store& store) {
  const model::Model& state = history_.latest();
  model::Comparison comparison(store, state);
  const ObjectId& name = generator_.any_name();
  const uint64_t roll = random_.below(20);
  if (report_.tracing) report_.trace("read {}", to_string(name));
  if (roll == 0) store.drop_caches();
  if (roll < 3) {
    comparison.object(name);
  } else if (const auto owner = state.owner(name); owner && roll < 6) {
    comparison.collection(*owner, random_.between(1, 8));
  } else {
    const ByteRange range = generator_.any_range(state.find(name));
    comparison.data(name, range, random_.one_in(2) ? random_.below(0x200) : 0);
  }
}

void Client::read_small(Store& store, int reads) {
  store.drop_caches();
  while (reads-- > 0) {
    const ObjectId& name = generator_.any_name();
    const ByteRange range{generator_.any_range(history_.latest().find(name)).offset, 64 * kKiB};
    model::Comparison(store, history_.latest()).data(name, range, 0);
  }
}

void Client::step(Store& store, Step step) {
  static constexpr std::array kNames{"seal",
                                     "commit the oldest epoch",
                                     "commit the newest epoch",
                                     "checkpoint",
                                     "replay",
                                     "swap logs",
                                     "rebuild",
                                     "tend the cache",
                                     "discard",
                                     "reap",
                                     "compress",
                                     "clean a band"};
  report_.trace("{}", kNames[static_cast<size_t>(step)]);
  store.step(step);
}

void Client::sync(Store& store) {
  report_.trace("sync");
  store.sync();
  if (!history_.all_acknowledged()) throw Mismatch("sync returned before every completion");
  history_.synced();
}

uint64_t Client::progress(Store& store) {
  const auto found = store.omap_find(progress_object(), {&kProgressKey, 1});
  return found && !found->empty() ? std::stoull(found->front().second) : 0;
}

void Client::verify_property(const Devices& devices) {
  auto properties = DeviceSet(devices).data().label.identity.properties;
  if (const std::string& value = properties["sim"]; !possible_properties_.contains(value)) {
    throw Mismatch("the label holds the stale property '{}'", value);
  }
}

}  // namespace tandem::sim
