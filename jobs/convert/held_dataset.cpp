#include "jobs/convert/held_dataset.hpp"

#include <algorithm>
#include <map>

#include "rdb/format/reader.hpp"

namespace rdbkit::jobs {
namespace {

class RemainingKeys final : public ForwardingSink {
 public:
  RemainingKeys(const std::vector<bool>& removed, KeySink& next)
      : ForwardingSink(next), removed_(&removed) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    const std::uint64_t position = position_++;
    if (position < removed_->size() && (*removed_)[position]) return;
    KeyHeader held = header;
    held.offset.reset();  // It is the spool's, which means nothing to anyone else.
    ForwardingSink::key(held, value);
  }

 private:
  const std::vector<bool>* removed_;
  std::uint64_t position_ = 0;
};

class DatabaseSizes final : public KeySink {
 public:
  void key(const KeyHeader& header, ValueReader& /*value*/) override {
    Size& size = sizes_[header.db];
    ++size.keys;
    if (header.deadline) ++size.with_deadline;
  }

  void hint(KeySink& sink) const {
    for (const auto& [db, size] : sizes_) sink.size_hint(db, size.keys, size.with_deadline);
  }

 private:
  struct Size {
    std::uint64_t keys = 0;
    std::uint64_t with_deadline = 0;
  };
  std::map<std::uint32_t, Size> sizes_;
};

class WithoutHints final : public ForwardingSink {
 public:
  using ForwardingSink::ForwardingSink;
  void size_hint(std::uint32_t /*db*/, std::uint64_t /*keys*/,
                 std::uint64_t /*keys_with_deadline*/) override {}
};

}  // namespace

void HeldDataset::remove(std::vector<std::uint64_t> positions) {
  std::sort(positions.begin(), positions.end());
  auto next = positions.begin();
  std::uint64_t replayed = 0;
  for (std::size_t held = 0; next != positions.end(); ++held) {
    if (held == removed_.size()) removed_.push_back(false);
    if (removed_[held] || replayed++ != *next) continue;
    removed_[held] = true;
    ++next;
  }
}

void HeldDataset::replay_into(KeySink& sink) {
  RemainingKeys remaining{removed_, sink};
  const auto bytes = spool_.reader({}, {.executor = executor_});
  rdb::Reader{*bytes, {}}.drain_into(remaining);
}

void HeldDataset::replay_with_exact_hints_into(KeySink& sink) {
  DatabaseSizes sizes;
  replay_into(sizes);
  sizes.hint(sink);
  WithoutHints keys{sink};
  replay_into(keys);
}

}  // namespace rdbkit::jobs
