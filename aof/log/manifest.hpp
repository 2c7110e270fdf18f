#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rdbkit::aof {

inline constexpr std::string_view manifest_suffix = ".manifest";

/// The list of the files that make up a multi-part log.
struct Manifest {
  struct File {
    std::string name;
    std::uint64_t sequence = 1;

    friend bool operator==(const File&, const File&) = default;
  };

  std::optional<File> base;
  /// In the order in which they load.
  std::vector<File> increments;
  /// Left over from before a rewrite. They are never loaded.
  std::vector<File> history;

  /// Whether the base or an increment has that name.
  bool loads(std::string_view name) const;
  /// As a server writes it.
  std::string text() const;
};

/// A line of a manifest that a server would refuse.
struct ManifestFault {
  std::uint64_t offset = 0;
  /// Starts with the line's number.
  std::string cause;
};

struct ParsedManifest {
  /// What the usable lines say.
  Manifest manifest;
  /// Lines whose meaning is plain all the same: blank ones, or the last without its newline.
  std::vector<ManifestFault> blemishes;
  /// Lines that were left out.
  std::vector<ManifestFault> damage;
};

ParsedManifest parse_manifest(std::string_view text);

/// Whether a file that starts with these bytes is meant to be a manifest.
bool looks_like_manifest(std::string_view start);

/// What the name that a server gives to a part says: "<log>.<sequence>.base.rdb" and so on.
struct PartName {
  enum class Kind { dump_base, command_base, increment };

  std::string log_name;
  std::uint64_t sequence = 1;
  Kind kind = Kind::increment;

  static std::optional<PartName> parse(std::string_view name);
  Manifest::File file() const;
};

}  // namespace rdbkit::aof
