#include "objectstore/device/roster.h"

#include <algorithm>

namespace tandem {
namespace {

uint64_t revision_of(const LabelledDevice& member) {
  return member.label.identity.membership.revision;
}

const Label& newest_label(const std::vector<LabelledDevice>& found) {
  return std::ranges::max_element(found, {}, revision_of)->label;
}

}  // namespace

Roster::Roster(std::vector<LabelledDevice> found)
    : geometry{newest_label(found).identity.array},
      label_(newest_label(found)),
      view_(std::make_shared<View>(View{Devices(geometry.seats())})),
      common_(label_.identity),
      members_(geometry.seats()),
      names_(geometry.seats()) {
  // Replacements have no revision, so they come last and can be judged against the rest.
  std::ranges::stable_sort(found, std::greater{}, revision_of);
  for (LabelledDevice& member : found) {
    try {
      seat_member(std::move(member));
    } catch (const Error& error) {
      if (error.code() == EEXIST) throw;
      notes_.emplace_back(error.what());
    }
  }
  const ec::Mask lost = geometry.all_seats() & ~view_->trusted;
  if (ec::count_bits(lost) > geometry.parity) {
    throw Error(
        ENODEV,
        "the array can do without {} of its devices, but {} are missing or out of date: {}. "
        "Attach them; if they are lost, destroy this OSD, prepare it anew and let Ceph "
        "refill it",
        geometry.parity, ec::count_bits(lost), describe_locked(lost));
  }
  ec::for_each_bit(lost, [&](uint32_t seat) { common_.membership.seats[seat].current = false; });
  changes_ = 1;
}

void Roster::seat_member(LabelledDevice member) {
  const DeviceIdentity& identity = member.label.identity;
  const std::string name = member.device->name();
  if (member.label.salt != label_.salt || identity.fsid != label_.identity.fsid ||
      identity.array.seats() != geometry.seats()) {
    throw Error(EINVAL, "{} belongs to another store (OSD {})", name, to_string(identity.fsid));
  }
  const uint32_t seat = identity.seat();
  if (member.device->size_bytes() < geometry.member_bytes(seat)) {
    throw Error(EINVAL, "{} is too small: the array has grown since", name);
  }
  Seat& held = common_.membership.seats[seat];
  if (identity.membership.serial == held.serial) {
    if (members_[seat]) {
      throw Error(EEXIST, "{} and {} carry the same label: one is a copy of the other",
                  names_[seat], name);
    }
  } else if (identity.membership.replaces == held.serial) {
    if (ec::has_bit(view_->trusted, seat)) check_can_lose(seat);
    held = {.serial = identity.membership.serial, .blank_from = 0};
  } else {
    throw Error(EINVAL, "{} is no longer {}: it has been replaced", name,
                describe_locked(ec::bit(seat)));
  }
  View view = *view_;
  view.devices[seat] = member.device;
  view.attached |= ec::bit(seat);
  view.trusted = (view.trusted & ~ec::bit(seat)) | (held.current ? ec::bit(seat) : 0);
  ++view.arrivals;
  names_[seat] = name;
  members_[seat] = std::make_shared<LabelledDevice>(std::move(member));
  publish(std::move(view));
}

void Roster::check_can_lose(uint32_t seat) const {
  const ec::Mask others = geometry.all_seats() & ~view_->trusted & ~ec::bit(seat);
  if (ec::count_bits(others) < geometry.parity) return;
  throw Error(EBUSY, "the array needs {} as long as it is without {}",
              describe_locked(ec::bit(seat)), describe_locked(others));
}

void Roster::publish(View view) {
  whole_ = view.trusted == geometry.all_seats();
  view_ = std::make_shared<View>(std::move(view));
  ++changes_;
}

void Roster::set_logger(Logger logger) {
  const Lock lock(mutex_);
  logger_ = std::move(logger);
  if (!logger_) logger_ = [](Severity, std::string_view) {};
  for (const std::string& note : notes_) logger_(Severity::warning, note);
  if (whole_) return;
  logger_(Severity::warning, "the array is degraded: it is without " +
                                 describe_locked(geometry.all_seats() & ~view_->trusted));
}

Roster::Snapshot Roster::view() const {
  const Lock lock(mutex_);
  if (failure_) throw Error(*failure_);
  return view_;
}

Roster::Snapshot Roster::last_view() const {
  const Lock lock(mutex_);
  return view_;
}

std::string Roster::describe(ec::Mask seats) const {
  const Lock lock(mutex_);
  return describe_locked(seats);
}

std::string Roster::describe_locked(ec::Mask seats) const {
  std::string text;
  ec::for_each_bit(seats, [&](uint32_t seat) {
    if (!text.empty()) text += seats >> seat == 1 ? " and " : ", ";
    text += seat < geometry.ssds() ? fmt::format("data device {}", seat + 1)
                                   : fmt::format("parity log {}", seat - geometry.ssds() + 1);
    if (!names_[seat].empty()) text += fmt::format(" ({})", names_[seat]);
  });
  return text;
}

ec::Mask Roster::unchanged(const View& seen, ec::Mask seats) const {
  ec::for_each_bit(seats, [&](uint32_t seat) {
    if (!seen.devices[seat] || seen.devices[seat] != view_->devices[seat]) seats &= ~ec::bit(seat);
  });
  return seats;
}

void Roster::drop(const View& seen, ec::Mask seats, std::string_view why) {
  const Lock lock(mutex_);
  if (forming_) throw Error(EIO, "{}", why);
  seats = unchanged(seen, seats);
  const ec::Mask lost = (geometry.all_seats() & ~view_->trusted) | seats;
  // The last losses are not recorded, so that the array can start again once they are back.
  if (!failure_ && ec::count_bits(lost) > geometry.parity) {
    failure_ = Error(EIO, "{}. The array cannot do without {}", why, describe_locked(lost));
  }
  if (failure_) throw Error(*failure_);
  if (seats == 0) return;
  if (logger_) {
    logger_(Severity::error,
            fmt::format("{}. The array goes on without {}", why, describe_locked(lost)));
  }
  View view = *view_;
  view.attached &= ~seats;
  view.trusted &= ~seats;
  ec::for_each_bit(seats, [&](uint32_t seat) {
    view.devices[seat].reset();
    members_[seat].reset();
    common_.membership.seats[seat].current = false;
  });
  publish(std::move(view));
}

bool Roster::attach(LabelledDevice member) {
  const Lock lock(mutex_);
  if (std::ranges::count(view_->devices, member.device) > 0) return false;
  seat_member(std::move(member));
  return true;
}

uint64_t Roster::blank_from(uint32_t seat) const {
  const Lock lock(mutex_);
  return common_.membership.seats[seat].blank_from.value_or(geometry.zones());
}

void Roster::note_copied(const View& seen, ec::Mask seats, uint64_t zones) {
  const Lock lock(mutex_);
  if (view_->arrivals != seen.arrivals) return;
  ec::for_each_bit(unchanged(seen, seats), [&](uint32_t seat) {
    std::optional<uint64_t>& from = common_.membership.seats[seat].blank_from;
    if (!from || *from >= zones) return;
    from = zones;
    ++changes_;
  });
}

ec::Mask Roster::trust(const View& seen, ec::Mask seats) {
  const Lock lock(mutex_);
  // One that has left and come back since may have missed writes.
  if (view_->arrivals != seen.arrivals) return 0;
  seats = unchanged(seen, seats);
  ec::for_each_bit(seats, [&](uint32_t seat) {
    Seat& held = common_.membership.seats[seat];
    held = {.serial = held.serial, .current = true};
  });
  View view = *view_;
  view.trusted |= seats;
  publish(std::move(view));
  return seats;
}

// A crash can leave a revision on some members only, and those may be missing now. So the first
// store completes the newest that it knows, and then goes two further, past any that is hidden.
void Roster::store() {
  if (stored() || forming_) return;
  const Lock storing(store_mutex_);
  int more = 0;
  if (!std::exchange(ever_stored_, true)) {
    write_labels(label_.identity, true);
    const Lock lock(mutex_);
    if (whole_ && common_ == label_.identity) {
      stored_changes_ = changes_.load();
      return;
    }
    more = 2;
  }
  for (; !stored() || more > 0; --more) {
    Lock lock(mutex_);
    const uint64_t changes = changes_;
    ++common_.membership.revision;
    const DeviceIdentity common = common_;
    lock.unlock();
    write_labels(common, false);
    if (more <= 1) stored_changes_ = changes;
  }
}

void Roster::release_labels() { write_labels(label_.identity, false); }

void Roster::write_labels(const DeviceIdentity& common, bool lagging_only) {
  const Snapshot seen = view();
  Lock lock(mutex_);
  const auto members = members_;
  lock.unlock();
  for (uint32_t seat = 0; seat < members.size(); ++seat) {
    if (!members[seat]) continue;
    DeviceIdentity& identity = members[seat]->label.identity;
    if (identity.membership.serial != common.membership.seats[seat].serial) continue;
    const DeviceIdentity before = identity;
    identity.array = common.array;
    members[seat]->label.device_bytes = ArrayGeometry{common.array}.member_bytes(seat);
    identity.properties = common.properties;
    identity.membership.revision = common.membership.revision;
    identity.membership.seats = common.membership.seats;
    TwinRecord& record = *members[seat]->record;
    const bool sound = record.sequence() > 0 && !record.degraded() && !record.outdated();
    if (lagging_only && identity == before && sound) continue;
    try {
      record.store(encode_label(members[seat]->label));
    } catch (const Error& error) {
      if (error.code() != EIO) throw;
      drop(*seen, ec::bit(seat), error.what());
    }
  }
}

void Roster::set_property(const std::string& key, const std::string& value) {
  {
    const Lock lock(mutex_);
    Label changed{common_};
    changed.identity.properties[key] = value;
    if (changed.identity == common_) return;
    // With room for the seats to grow.
    if (const size_t bytes = encode_label(changed).size(); bytes + kKiB > kLabelPlace.slot_bytes) {
      throw Error(E2BIG, "the label cannot hold {} bytes", bytes);
    }
    common_ = changed.identity;
    ++changes_;
  }
  store();
}

void Roster::grow(uint64_t stripes) {
  {
    const Lock lock(mutex_);
    common_.array.stripes = stripes;
    if (const char* problem = array_problem(common_.array)) throw Error(EINVAL, "{}", problem);
    ++changes_;
  }
  store();
}

Label Roster::replacement_label(uint32_t seat, const Device& device, uint64_t serial) const {
  const Lock lock(mutex_);
  check_can_lose(seat);
  if (device.size_bytes() < geometry.member_bytes(seat)) {
    throw Error(ENOSPC, "{} is too small: it holds {} bytes, and {} needs {}", device.name(),
                device.size_bytes(), describe_locked(ec::bit(seat)), geometry.member_bytes(seat));
  }
  Label label = label_;
  label.device_bytes = geometry.member_bytes(seat);
  label.identity.take_seat(seat);
  Membership& membership = label.identity.membership;
  membership.serial = serial;
  membership.replaces = membership.seats[seat].serial;
  membership.revision = 0;
  return label;
}

}  // namespace tandem
