#include "objectstore/array/stripe_buffer.h"

namespace tandem {

StripeBuffer::StripeBuffer(const ec::Codec& codec, size_t capacity)
    : codec_(codec),
      capacity_(capacity),
      memory_(capacity * codec.chunks() * kBlockBytes),
      places_(capacity * codec.chunks()) {}

size_t StripeBuffer::add_stripe(const ArrayGeometry& geometry, uint64_t stripe) {
  TANDEM_ASSERT(size() < capacity_);
  for (uint32_t position = 0; position < codec_.chunks(); ++position) {
    places_[size() * codec_.chunks() + position] = geometry.place_of(stripe, position);
  }
  stripes_.push_back({codec_.data_mask()});
  return size() - 1;
}

size_t StripeBuffer::add_log_stripe(const ArrayGeometry& geometry, uint64_t sector,
                                    std::span<const Address> chunks) {
  TANDEM_ASSERT(size() < capacity_);
  ChunkPlace* places = &places_[size() * codec_.chunks()];
  ec::Mask data = 0;
  for (const Address address : chunks) {
    const ChunkPlace place = geometry.place_of(address);
    places[place.seat] = place;
    data |= ec::bit(place.seat);
  }
  for (uint32_t copy = 0; copy < geometry.parity; ++copy) {
    places[geometry.ssds() + copy] = geometry.log_place(copy, sector);
  }
  stripes_.push_back({data});
  return size() - 1;
}

void StripeBuffer::add_ios(size_t index, ec::Mask positions, ChunkIos& out) const {
  ec::for_each_bit(positions, [&](uint32_t position) { out.push_back(io(index, position)); });
}

ec::Mask StripeBuffer::on(size_t index, ec::Mask seats) const {
  ec::Mask found = 0;
  ec::for_each_bit(positions(index), [&](uint32_t position) {
    if (ec::has_bit(seats, io(index, position).place.seat)) found |= ec::bit(position);
  });
  return found;
}

void StripeBuffer::read(const Roster& roster, const Roster::View& view, Read how_much) {
  std::vector<ec::Mask> wanted(size());
  const auto read_wanted = [&] {
    ChunkIos ios;
    for (size_t i = 0; i < size(); ++i) add_ios(i, wanted[i], ios);
    read_chunks(roster, view, ios);
    auto next = ios.begin();
    for (size_t i = 0; i < size(); ++i) {
      ec::for_each_bit(wanted[i], [&](uint32_t position) {
        if ((next++)->read) stripes_[i].known |= ec::bit(position);
      });
    }
  };
  for (size_t i = 0; i < size(); ++i) {
    const ec::Mask all = on(i, view.trusted);
    wanted[i] =
        how_much == Read::all ? all : ec::lowest_bits(all, ec::count_bits(stripes_[i].data));
  }
  read_wanted();
  for (size_t i = 0; i < size(); ++i) {
    wanted[i] = known(i) == wanted[i] ? 0 : on(i, view.trusted) & ~wanted[i];
  }
  read_wanted();
}

StripeBuffer::Chunks StripeBuffer::chunks_of(size_t index) const {
  Chunks chunks{};
  ec::for_each_bit(positions(index),
                   [&](uint32_t position) { chunks[position] = chunk(index, position); });
  return chunks;
}

void StripeBuffer::encode(size_t index) const { codec_.encode(chunks_of(index), kBlockBytes); }

const ec::RepairPlan* StripeBuffer::plan(ec::Mask data, ec::Mask known, ec::Mask wanted) {
  if (const std::array key{data, known, wanted}; std::exchange(planned_, key) != key) {
    plan_ = ec::RepairPlan::make(codec_, data, known, wanted);
  }
  return plan_ ? &*plan_ : nullptr;
}

bool StripeBuffer::solve(size_t index, ec::Mask wanted) {
  wanted &= ~known(index);
  if (wanted == 0) return true;
  const ec::RepairPlan* found = plan(stripes_[index].data, known(index), wanted);
  const Chunks chunks = chunks_of(index);
  if (found) found->run(chunks, chunks, kBlockBytes);
  return found != nullptr;
}

uint32_t StripeBuffer::spare(size_t index) const {
  return minus(ec::count_bits(known(index)), ec::count_bits(stripes_[index].data));
}

// Computes the whole stripe from the lowest of the other known chunks. Returns the known ones that
// differ from that.
std::optional<ec::Mask> StripeBuffer::try_without(size_t index, ec::Mask suspects) {
  const ec::Mask data = stripes_[index].data;
  const ec::Mask sources = ec::lowest_bits(known(index) & ~suspects, ec::count_bits(data));
  const ec::RepairPlan* found = plan(data, sources, positions(index) & ~sources);
  if (!found) return std::nullopt;
  if (trial_.size() == 0) trial_ = Buffer(codec_.chunks() * kBlockBytes);
  Chunks results{};
  for (uint32_t position = 0; position < codec_.chunks(); ++position) {
    results[position] = trial(position);
  }
  found->run(chunks_of(index), results, kBlockBytes);
  ec::Mask differing = 0;
  ec::for_each_bit(known(index) & ~sources, [&](uint32_t position) {
    if (std::memcmp(trial(position), chunk(index, position), kBlockBytes) == 0) return;
    differing |= ec::bit(position);
  });
  return differing;
}

void StripeBuffer::take_trial(size_t index, ec::Mask changed) {
  ec::for_each_bit(changed | (positions(index) & ~known(index)), [&](uint32_t position) {
    std::memcpy(chunk(index, position), trial(position), kBlockBytes);
  });
}

// Finding a wrong chunk takes two spare ones.
std::optional<ec::Mask> StripeBuffer::reconcile(size_t index) {
  std::optional<ec::Mask> changed;
  const bool found = ec::try_suspects(known(index), spare(index) / 2, [&](ec::Mask suspects) {
    changed = try_without(index, suspects);
    return changed == suspects;
  });
  if (!found || !changed) return std::nullopt;
  take_trial(index, *changed);
  return changed;
}

std::optional<ec::Mask> StripeBuffer::believe_data(size_t index) {
  const std::optional<ec::Mask> changed = try_without(index, 0);
  if (changed) take_trial(index, *changed);
  return changed;
}

std::optional<ec::Mask> StripeBuffer::search(size_t index, uint32_t target, const Accept& accept) {
  const ec::Mask others = known(index) & ~ec::bit(target);
  const uint32_t most = minus(ec::count_bits(others), ec::count_bits(stripes_[index].data));
  std::optional<ec::Mask> changed;
  const bool found = ec::try_suspects(others, most, [&](ec::Mask suspects) {
    changed = try_without(index, suspects | ec::bit(target));
    return changed && accept(trial(target));
  });
  if (!found || !changed) return std::nullopt;
  take_trial(index, *changed);
  return changed;
}

}  // namespace tandem
