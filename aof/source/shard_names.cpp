#include "aof/source/shard_names.hpp"

#include <filesystem>

#include "libcore/base/compression.hpp"
#include "libcore/base/glob.hpp"

namespace rdbkit::aof {

std::optional<std::string> shard_named_by(std::string_view name) {
  std::filesystem::path file{name};
  if (compression_of_name(file) != Compression::none) file = file.stem();
  if (file.extension() != ".rdb") return std::nullopt;
  std::string stem = file.stem().string();
  if (glob_matches("slots-[0-9][0-9][0-9][0-9][0-9]-[0-9][0-9][0-9][0-9][0-9]", stem)) return stem;

  // The node's address comes between the prefix and the id.
  constexpr std::size_t node_id_size = 40;
  const std::string id = stem.substr(stem.rfind('-') + 1);
  const bool has_prefix = stem.starts_with("redis-node-") || stem.starts_with("valkey-node-") ||
                          stem.starts_with("node-");
  const bool has_id =
      id.size() == node_id_size && id.find_first_not_of("0123456789abcdef") == std::string::npos;
  return has_prefix && has_id ? std::optional{id} : std::nullopt;
}

std::optional<SlotRange> slots_named_by(std::string_view name) {
  constexpr std::string_view prefix = "slots-";
  const std::optional<std::string> shard = shard_named_by(name);
  if (!shard || !shard->starts_with(prefix)) return std::nullopt;
  const auto slot_at = [&](std::size_t at) {
    return static_cast<std::uint32_t>(std::stoul(shard->substr(at)));
  };
  const SlotRange slots{slot_at(prefix.size()), slot_at(shard->rfind('-') + 1)};
  if (slots.first > slots.last || slots.last >= cluster_slot_count) return std::nullopt;
  return slots;
}

}  // namespace rdbkit::aof
