#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <unordered_map>

#include "rdbkit/estimate.hpp"
#include "rdbkit/key_format.hpp"

namespace rdbkit::jobs {

/// The keys of an earlier audit, from the CSV in which rdb-inspect listed them.
class Baseline {
 public:
  /// Throws Error if the file is no such CSV. `key_format` is the one that it was written in.
  Baseline(const std::filesystem::path& csv, KeyFormat key_format);

  /// Whether the key is new, or its size or free effort has doubled.
  bool is_news(std::string_view name, const KeyFigures& key) const;

 private:
  struct Earlier {
    std::uint64_t size = 0;
    std::uint64_t effort = 0;
  };

  /// By database number, a space and the key's bytes.
  std::unordered_map<std::string, Earlier> keys_;
};

}  // namespace rdbkit::jobs
