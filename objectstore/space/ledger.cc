#include "objectstore/space/ledger.h"

#include <array>

#include "objectstore/base/keys.h"

namespace tandem {
namespace {

constexpr uint8_t kAccountVersion = 1;
constexpr std::array kAccountFields{&Account::blocks,       &Account::promised,
                                    &Account::stored_bytes, &Account::blob_blocks,
                                    &Account::blob_bytes,   &Account::compressed_blocks};
// An account that has only the first three fields is stored without the others, and without this.
constexpr int64_t kLongAccount = INT64_MIN;

}  // namespace

Account& Account::operator+=(const Account& other) {
  // Wraps around: stored values are not trusted to be small.
  for (const auto field : kAccountFields) {
    this->*field = static_cast<int64_t>(static_cast<uint64_t>(this->*field) + other.*field);
  }
  return *this;
}

Account Account::operator-() const {
  Account negated;
  for (const auto field : kAccountFields) {
    negated.*field = static_cast<int64_t>(0 - static_cast<uint64_t>(this->*field));
  }
  return negated;
}

void Account::encode(Encoder& out) const {
  if (*this == Account{blocks, promised, stored_bytes} && blocks != kLongAccount) {
    for (const int64_t field : {blocks, promised, stored_bytes}) out.signed_varint(field);
    return;
  }
  out.signed_varint(kLongAccount);
  for (const auto field : kAccountFields) out.signed_varint(this->*field);
}

Account Account::decode(Decoder& in) {
  const int64_t first = in.signed_varint();
  if (first != kLongAccount) return {first, in.signed_varint(), in.signed_varint()};
  Account account;
  for (const auto field : kAccountFields) account.*field = in.signed_varint();
  return account;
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
