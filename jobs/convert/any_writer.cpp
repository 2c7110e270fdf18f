#include "jobs/convert/any_writer.hpp"

#include <algorithm>
#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/encoding/listpack.hpp"

namespace rdbkit::jobs {
namespace {

/// The oldest of `servers` whose dumps they all load. If they are of both families and too new for
/// that, it is the last Redis before the two parted.
Server find_common_server(const std::vector<Server>& servers) {
  const auto is_loaded_by_all = [&servers](const Server& writer) {
    return std::ranges::all_of(servers,
                               [&](const Server& each) { return each.loads(writer.format); });
  };
  const auto oldest = std::ranges::find_if(servers, is_loaded_by_all);
  Server common = oldest != servers.end() ? *oldest : parse_server("redis-7.2");
  common.features.counts_stream_entries = std::ranges::any_of(
      servers, [](const Server& each) { return each.features.counts_stream_entries; });
  return common;
}

/// Looks for a listpack that releases would read differently. Only lists and streams need this,
/// since the other types can be written item by item. So can an element that is alone in a list's
/// node.
class DisputedListpacks final : public ValueSink {
 public:
  void listpack(const ValueStart& /*start*/, const Packed& packed) override {
    found |= listpack::has_disputed_entry(packed.bytes) && listpack::count(packed.bytes) > 1;
  }
  void stream_block(StreamId /*base*/, const Packed& packed) override {
    found |= listpack::has_disputed_entry(packed.bytes);
  }

  bool found = false;
};

class DisputeFinder final : public KeySink {
 public:
  DisputeFinder(const Server& common, AnyWriter::DisputedKeys& keys)
      : common_(&common), keys_(&keys) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    if (header.field_deadlines && !common_->features.field_deadlines) {
      note(header, "Redis and Valkey store the TTLs of hash fields differently");
    } else if (has_disputed_listpack(header, value)) {
      note(header, "releases disagree on how a listpack stores an element of this size");
    }
    ++position_;
  }

 private:
  bool has_disputed_listpack(const KeyHeader& header, ValueReader& value) const {
    // If the oldest possible server has the new form of listpack, so do all the later ones. And
    // before Redis 7, a list is written as ziplists, on which all releases agree.
    if (common_->backlen == listpack::BacklenForm::minimal) return false;
    const bool is_packed_list = header.type == ValueType::list && common_->features.listpacks;
    if (!is_packed_list && header.type != ValueType::stream) return false;
    DisputedListpacks listpacks;
    value.read(listpacks);
    return listpacks.found;
  }

  void note(const KeyHeader& header, const std::string& dispute) {
    keys_->positions.push_back(position_);
    if (keys_->refusal) return;
    keys_->refusal =
        Error{ErrorKind::unsupported, dispute + ", and the log does not say which server wrote it"}
            .in_key(std::string{header.name})
            .with_advice(phrase("name the server that will load the dump with {}", Remedy::target));
  }

  const Server* common_;
  AnyWriter::DisputedKeys* keys_;
  std::uint64_t position_ = 0;
};

}  // namespace

AnyWriter::AnyWriter(std::vector<Server> servers)
    : servers_(std::move(servers)), common_(find_common_server(servers_)) {}

std::optional<AnyWriter> AnyWriter::of(std::span<KeySource* const> sources,
                                       bool needs_multi_part_log) {
  std::vector<Server> servers;
  for (const Server& server : known_servers()) {
    if (needs_multi_part_log && !server.features.multi_part_log) continue;
    const auto could_have_written = [&server](const KeySource* source) {
      const SourceInfo& info = source->info();
      return !info.is_text() && std::ranges::count(info.possible_writers, server.name) != 0;
    };
    if (std::ranges::all_of(sources, could_have_written)) servers.push_back(server);
  }
  if (servers.empty()) return std::nullopt;
  return AnyWriter{std::move(servers)};
}

AnyWriter::DisputedKeys AnyWriter::find_disputed_keys(HeldDataset& data) const {
  DisputedKeys keys;
  DisputeFinder finder{common_, keys};
  data.replay_into(finder);
  return keys;
}

void KeyDiverter::key(const KeyHeader& header, ValueReader& value) {
  const std::uint64_t position = position_++;
  if (positions_.empty() || positions_.front() != position) {
    return ForwardingSink::key(header, value);
  }
  positions_ = positions_.subspan(1);
  aside_->key(header, value);
}

}  // namespace rdbkit::jobs
