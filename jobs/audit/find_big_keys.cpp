#include <optional>
#include <utility>
#include <vector>

#include "jobs/audit/advice.hpp"
#include "jobs/audit/baseline.hpp"
#include "jobs/audit/big_key_ranking.hpp"
#include "jobs/audit/json_model_warning.hpp"
#include "jobs/source/shards.hpp"
#include "rdbkit/big_keys.hpp"

namespace rdbkit::jobs {
namespace {

/// Gives one shard's keys to the caller's listener, in the order of the sources. The first ones
/// wait here, so that a shard with few big keys can be read to its end before its turn has come.
class KeysInTurn {
 public:
  KeysInTurn(Shard& shard, KeyListener& listener) : shard_(&shard), listener_(&listener) {}

  void add(std::string_view name, const KeyFigures& figures) {
    constexpr std::size_t most_waiting_bytes = 256 * kib;
    waiting_.push_back({std::string{name}, figures});
    waiting_bytes_ += sizeof(BigKey) + name.size();
    if (waiting_bytes_ >= most_waiting_bytes) flush();
  }

  void finish() {
    flush();
    call_back([this] { listener_->end_source(); });
  }

 private:
  void flush() {
    shard_->await_turn();
    call_back([this] {
      if (!std::exchange(has_begun_, true)) listener_->begin_source(public_facts(shard_->facts()));
      for (const BigKey& key : waiting_) listener_->key(key.name, key.figures);
    });
    waiting_.clear();
    waiting_bytes_ = 0;
  }

  Shard* shard_;
  KeyListener* listener_;
  std::vector<BigKey> waiting_;
  std::size_t waiting_bytes_ = 0;
  bool has_begun_ = false;
};

/// What has been found in one shard, or in several.
class BigKeyScan {
 public:
  BigKeyScan(const BigKeyOptions& options, const std::optional<Baseline>& baseline)
      : options_(&options), baseline_(&baseline), worst_(options.order, options.top) {}

  void read(Shard& shard) {
    std::optional<KeysInTurn> listed;
    if (options_->listener != nullptr) listed.emplace(shard, *options_->listener);
    const BigKeyRule rule = options_->rule;
    const KeyAuditor auditor = shard.auditor();
    shard.measure_keys([&](const KeyHeader& header, const ValueShape& value) {
      ++keys_;
      if (!may_be_big(rule, header, value)) return;
      const AuditedKey key = auditor.audit(header, value);
      if (!is_big(rule, key, auditor)) return;
      const KeyFigures figures = auditor.figures(key);
      if (!counts(header.name, figures)) return;
      groups_.add(header.name, figures, rule);
      worst_.offer(header.name, figures, shard.index());
      if (listed) listed->add(header.name, figures);
    });
    if (listed) listed->finish();
  }

  void merge(BigKeyScan other) {
    keys_ += other.keys_;
    groups_.merge(other.groups_);
    worst_.merge(std::move(other.worst_));
  }

  BigKeyResult result(const std::vector<ShardFacts>& shards, const Job& job) const {
    warn_of_borrowed_json_model(groups_.module_values, shards, job);
    return {.reading = close_reading(shards, job),
            .keys = keys_,
            .big_keys = groups_.all.keys,
            .big_bytes = groups_.all.bytes,
            .worst_keys = worst_.sorted(),
            .advice = big_key_advice(groups_, shards, options_->key_format)};
  }

 private:
  bool counts(std::string_view name, const KeyFigures& key) const {
    const std::optional<std::int64_t> least_us = options_->blocking_above_us;
    if (least_us && key.loaded.blocking_us <= static_cast<double>(*least_us)) return false;
    return !*baseline_ || (*baseline_)->is_news(name, key);
  }

  const BigKeyOptions* options_;
  const std::optional<Baseline>* baseline_;
  std::uint64_t keys_ = 0;
  BigKeyFindings groups_;
  WorstKeys worst_;
};

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

BigKeyResult find_big_keys(const Sources& sources, const BigKeyOptions& options,
                           const Context& context) {
  return jobs::run_job({jobs::Purpose::reading, sources, options.source, options.target}, context,
                       [&](jobs::Job& job) {
                         std::optional<jobs::Baseline> baseline;
                         if (!options.baseline.empty())
                           baseline.emplace(options.baseline, options.key_format);
                         jobs::BigKeyScan all{options, baseline};
                         const auto shards = read_shards(job, jobs::Overlap::whole_sources,
                                                         [&](jobs::Shard& shard) {
                                                           jobs::BigKeyScan own{options, baseline};
                                                           own.read(shard);
                                                           shard.await_turn();
                                                           all.merge(std::move(own));
                                                         });
                         return all.result(shards, job);
                       });
}

}  // namespace rdbkit
