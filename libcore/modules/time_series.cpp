// A time series: its settings, labels and compaction rules, and then its samples.

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "libcore/encoding/radix_tree_shape.hpp"
#include "libcore/modules/decoders.hpp"
#include "libcore/modules/sample_chunk.hpp"

namespace rdbkit::modules {
namespace {

/// The first version that has each of these.
namespace series_version {
constexpr unsigned encodings = 1;
constexpr unsigned chunks = 2;
constexpr unsigned duplicate_policy = 3;
constexpr unsigned alignment = 6;
constexpr unsigned ignore_thresholds = 8;
constexpr unsigned nan_samples = 9;
}  // namespace series_version

/// The items in which an aggregator saves its open bucket: `d` a double, `u` a number, `s` a
/// string.
using BucketItems = std::string_view;

BucketItems extremes_items(unsigned version) { return version < 6 ? "dds" : "dd"; }
BucketItems one_value_items(unsigned version) { return version >= 3 && version < 7 ? "du" : "d"; }
BucketItems average_items(unsigned version) { return version < 4 ? "dd" : "ddu"; }
BucketItems first_value_items(unsigned version) { return version < 3 ? "d" : "du"; }
BucketItems spread_items(unsigned /*version*/) { return "ddu"; }
BucketItems weighted_items(unsigned /*version*/) { return "duduuuuuuu"; }

struct Aggregator {
  std::string_view name;
  BucketItems (*items)(unsigned version);
  std::uint64_t bytes;
};

/// In the order of their numbers, from 1.
constexpr auto aggregators = std::to_array<Aggregator>({
    {"min", extremes_items, 16},
    {"max", extremes_items, 16},
    {"sum", one_value_items, 8},
    {"avg", average_items, 24},
    {"count", one_value_items, 8},
    {"first", first_value_items, 16},
    {"last", one_value_items, 8},
    {"range", extremes_items, 16},
    {"std.p", spread_items, 24},
    {"std.s", spread_items, 24},
    {"var.p", spread_items, 24},
    {"var.s", spread_items, 24},
    {"twa", weighted_items, 80},
    {"countnan", one_value_items, 8},
    {"countall", one_value_items, 8},
});

/// In the order of their numbers, from 1. 0 leaves it to the module's setting.
constexpr auto duplicate_policies =
    std::to_array<std::string_view>({"block", "last", "first", "min", "max", "sum"});

class SeriesDecoder {
 public:
  SeriesDecoder(ItemReader& items, unsigned version, Contents& out)
      : items_(items), version_(version), out_(out) {}

  Figures decode() {
    constexpr std::uint64_t series_bytes = 208;
    figures_.memory.structure(series_bytes);
    out_.begin_record();
    decode_settings();
    decode_labels();
    out_.field("rules", FieldRole::link).begin_list(Order::arbitrary);  // Loading reverses them.
    for (std::uint64_t left = items_.number(); left != 0; --left) decode_rule();
    out_.end_list();
    out_.field("samples").begin_list(Order::meaningful);
    version_ >= series_version::chunks ? decode_chunks() : decode_loose_samples();
    out_.end_list();
    out_.end_record();
    figures_.memory.blocks(chunk_index_.size().allocated_bytes);
    return figures_;
  }

 private:
  std::uint64_t number_since(unsigned version) { return version_ >= version ? items_.number() : 0; }

  void decode_settings() {
    constexpr std::uint64_t uncompressed_option = 1;
    items_.string();  // its own key, which the server corrects when the name changes
    retention_ = items_.number();
    chunk_size_ = items_.number();
    if (version_ < series_version::chunks) chunk_size_ *= Sample::plain_bytes;
    const bool is_plain =
        version_ < series_version::encodings || (items_.number() & uncompressed_option) != 0;
    encoding_ = is_plain ? ChunkEncoding::plain : ChunkEncoding::compressed;
    if (version_ >= series_version::chunks) {
      set_last_time(items_.number());
      items_.real();    // the last value
      items_.number();  // the samples in the chunks
    }
    out_.field("retention_ms").number(retention_);
    out_.field("chunk_size").number(chunk_size_);
    out_.field("encoding").text(is_plain ? "uncompressed" : "compressed");

    const std::uint64_t policy = number_since(series_version::duplicate_policy);
    if (policy > duplicate_policies.size()) throw UnknownLayout{};
    out_.field("duplicate_policy");
    policy == 0 ? out_.null() : out_.text(duplicate_policies[policy - 1]);
    out_.field("source_key", FieldRole::link);
    number_since(series_version::chunks) != 0 ? out_.bytes(items_.string()) : out_.null();
    out_.field("ignore_max_time_diff").number(number_since(series_version::ignore_thresholds));
    out_.field("ignore_max_value_diff")
        .real(version_ >= series_version::ignore_thresholds ? items_.real() : 0);
  }

  void decode_labels() {
    constexpr std::uint64_t label_bytes = 16;
    constexpr std::uint64_t least_bytes = 8;
    const std::uint64_t labels = items_.number();
    out_.field("labels").begin_list(Order::arbitrary);
    for (std::uint64_t left = labels; left != 0; --left) {
      out_.begin_record();
      for (const std::string_view part : {"name", "value"}) {
        const std::string_view text = items_.string();
        out_.field(part).bytes(text);
        figures_.memory.server_string(text.size());
        figures_.see_element(text.size());
      }
      out_.end_record();
    }
    out_.end_list();
    figures_.memory.block(std::max(least_bytes, label_bytes * labels));
  }

  void decode_rule() {
    constexpr std::uint64_t rule_bytes = 80;
    out_.begin_record();
    out_.field("destination").bytes(items_.string());
    out_.field("bucket_ms").number(items_.number());
    out_.field("alignment_ms").number(number_since(series_version::alignment));
    const std::uint64_t aggregator_number = items_.number();
    if (aggregator_number - 1 >= aggregators.size()) throw UnknownLayout{};
    const Aggregator& aggregator = aggregators[aggregator_number - 1];
    out_.field("aggregator").text(aggregator.name);
    const std::uint64_t bucket_start = items_.number();
    out_.field("open_bucket_start", FieldRole::incidental);
    bucket_start == UINT64_MAX ? out_.null() : out_.number(bucket_start);
    out_.end_record();

    number_since(series_version::nan_samples);  // whether the open bucket has samples
    for (const char item : aggregator.items(version_)) {
      if (item == 'd') items_.real();
      if (item == 'u') items_.number();
      if (item == 's') items_.string();
    }
    figures_.memory.structure(rule_bytes);
    figures_.memory.structure(aggregator.bytes);
  }

  void decode_chunks() {
    for (std::uint64_t left = items_.number(); left != 0; --left) {
      SampleChunk chunk{items_, encoding_};
      if (items_.wants_only_sizes() && chunk.first_time() >= oldest_visible_) {
        figures_.elements += chunk.samples();
        chunk.skip_samples();
      } else {
        chunk.read_samples([this](Sample sample) { add_sample(sample); });
      }
      add_chunk(chunk.samples() == 0 ? 0 : chunk.first_time(), chunk.capacity());
    }
  }

  /// The oldest versions save bare samples, which the server puts in chunks as it loads them. They
  /// are held here, since only the last tells which are past the retention.
  void decode_loose_samples() {
    constexpr std::uint64_t usual_compressed_bytes = 8;
    std::vector<Sample> samples;
    for (std::uint64_t left = items_.number(); left != 0; --left) {
      samples.push_back({items_.number(), items_.real()});
    }
    if (samples.empty()) return add_chunk(0, chunk_size_);
    set_last_time(samples.back().time);
    const std::uint64_t each =
        encoding_ == ChunkEncoding::plain ? Sample::plain_bytes : usual_compressed_bytes;
    const std::uint64_t per_chunk = std::max<std::uint64_t>(chunk_size_ / each, 1);
    for (std::size_t index = 0; index < samples.size(); ++index) {
      if (index % per_chunk == 0) add_chunk(samples[index].time, chunk_size_);
      add_sample(samples[index]);
    }
  }

  void set_last_time(std::uint64_t time) {
    if (retention_ != 0 && time > retention_) oldest_visible_ = time - retention_;
  }

  /// A chunk keeps its samples until all are past the retention, but no command shows those.
  void add_sample(Sample sample) {
    if (previous_time_ && sample.time < *previous_time_ && !has_disorder_) {
      has_disorder_ = true;
      out_.flaw(Flaw::misread, "a time series' samples are out of order");
    }
    previous_time_ = sample.time;
    if (sample.time < oldest_visible_) return;
    ++figures_.elements;
    out_.begin_list(Order::meaningful);
    out_.number(sample.time);
    out_.real(sample.value);
    out_.end_list();
  }

  void add_chunk(std::uint64_t first_time, std::uint64_t capacity) {
    constexpr double chunk_freeing_ns = 200;
    figures_.memory.structure(encoding_ == ChunkEncoding::plain ? 32 : 80);
    figures_.memory.block(capacity);
    figures_.freeing_ns += chunk_freeing_ns;
    chunk_index_.add({first_time, 0});
  }

  ItemReader& items_;
  unsigned version_;
  Contents& out_;
  Figures figures_;
  std::uint64_t retention_ = 0;
  std::uint64_t chunk_size_ = 0;
  ChunkEncoding encoding_ = ChunkEncoding::plain;
  std::uint64_t oldest_visible_ = 0;
  std::optional<std::uint64_t> previous_time_;
  bool has_disorder_ = false;
  RadixTreeShape chunk_index_ = RadixTreeShape::of_times();
};

}  // namespace

Figures decode_time_series(ItemReader& items, unsigned version, Contents& out) {
  return SeriesDecoder{items, version, out}.decode();
}

}  // namespace rdbkit::modules
