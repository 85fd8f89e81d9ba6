#include "objectstore/space/ledger.h"

#include "objectstore/base/keys.h"

namespace tandem {
namespace {

constexpr uint8_t kAccountVersion = 1;

}  // namespace

Account& Account::operator+=(const Account& other) {
  // Wraps around: stored values are not trusted to be small.
  for (const auto field : {&Account::blocks, &Account::promised, &Account::stored_bytes}) {
    this->*field = static_cast<int64_t>(static_cast<uint64_t>(this->*field) + other.*field);
  }
  return *this;
}

void Account::encode(Encoder& out) const {
  out.signed_varint(blocks);
  out.signed_varint(promised);
  out.signed_varint(stored_bytes);
}

Account Account::decode(Decoder& in) {
  return {in.signed_varint(), in.signed_varint(), in.signed_varint()};
}

void Ledger::load(kv::Database& database) {
  database.scan_prefix(keys::prefix(keys::kPool), [&](auto key, auto value) {
    Decoder in(value, "a pool's account");
    in.version(kAccountVersion);
    add(static_cast<int64_t>(keys::parse_numbered(key)), Account::decode(in));
    in.finish();
  });
}

void Ledger::add(int64_t pool, const Account& change) {
  const std::lock_guard lock(mutex_);
  Account& account = accounts_[pool];
  account += change;
  if (account == Account{}) accounts_.erase(pool);
  changed_.insert(pool);
  promised_ += change.promised;
}

void Ledger::save(kv::Batch& batch) {
  const std::lock_guard lock(mutex_);
  for (const int64_t pool : changed_) {
    std::string key = keys::numbered(keys::kPool, static_cast<uint64_t>(pool));
    const auto account = accounts_.find(pool);
    if (account == accounts_.end()) {
      batch.erase(std::move(key));
      continue;
    }
    std::string bytes;
    Encoder out(bytes);
    out.u8(kAccountVersion);
    account->second.encode(out);
    batch.put(std::move(key), std::move(bytes));
  }
  changed_.clear();
}

Account Ledger::account(int64_t pool) const {
  const std::lock_guard lock(mutex_);
  const auto found = accounts_.find(pool);
  return found == accounts_.end() ? Account{} : found->second;
}

Accounts Ledger::accounts() const {
  const std::lock_guard lock(mutex_);
  return accounts_;
}

}  // namespace tandem
