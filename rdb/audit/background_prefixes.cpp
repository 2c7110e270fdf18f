#include "rdb/audit/background_prefixes.hpp"

namespace rdbkit::rdb {

void BackgroundPrefixCounter::hand_over() {
  if (counted_.valid()) counted_.get();
  std::swap(gathering_, counting_);
  counted_ = std::async(std::launch::async, [this] { count(counting_); });
}

void BackgroundPrefixCounter::count(Batch& batch) {
  std::string_view names = batch.names;
  for (const Batch::Key& key : batch.keys) {
    counter_.add(names.substr(0, key.name_size),
                 KeyTally::of(key.bytes, key.has_deadline, key.is_big));
    names.remove_prefix(key.name_size);
  }
  batch.names.clear();
  batch.keys.clear();
}

PrefixTree BackgroundPrefixCounter::finish() {
  if (counted_.valid()) counted_.get();
  count(gathering_);
  return counter_.tree();
}

}  // namespace rdbkit::rdb
