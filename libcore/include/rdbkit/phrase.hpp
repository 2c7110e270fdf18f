#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace rdbkit {

/// An option or a job that a message refers to, most often as the way out of an error. It is data,
/// so that a program can act on it, or call it by the name that its own users know.
struct Remedy {
  /// Each is named after a function, a parameter or a member of the options, and the `ttl_` ones
  /// after the members of TtlEdits. Later versions add kinds.
  enum Kind : std::uint8_t {
    // Jobs.
    convert,
    rewrite_log,
    restore,
    check,
    read_keys,
    read_log,

    // SourceOptions, with its KeySelection and its CutPoints.
    written_by,
    salvage,
    accepts_part,
    needs_all_slots,
    databases,
    excluded_patterns,
    until_time,
    until_offset,
    until_command,
    skip_offsets,
    skip_commands,
    skips_every_match,

    // TargetOptions.
    target,   ///< Its `server`. A value is a name that this takes.
    config,   ///< Its whole `config`: the server's own settings.
    setting,  ///< One entry of that.
    role,
    now,

    // Edits.
    ttl_shift,
    ttl_shift_by_age,
    ttl_strip,
    ttl_jitter,
    allowed_losses,  ///< Its value is their name_of(), with commas between them.
    dropped_modules,
    db_map,

    key_format,

    // The jobs that write files.
    replace,
    evict,
    on_conflict,
    layout,
    base,
    keeps_history,
    deletions_file,

    // A restore and its connection.
    url,
    password,
    authorities,
    certificate,
    private_key,
    server_name,
    timeout,
    dry_run,
    verify,
    allows_eviction,

    source_key_format,    ///< SourceOptions::key_format.
    members,              ///< Of SourceOptions.
    applies_peer_writes,  ///< Of SourceOptions.

    // Live sources and their connections.
    via,
    prefers_replica,
    source_rate,
    source_password,
    sentinel_password,
    address_map,
    skips_verification,

    // Moving live data.
    is_proxy,
    deletes_extra,
    verifies_only,
    follow,
    until_idle,
    state_file,
    retry_for,
  };

  Kind kind = convert;
  /// A suggestion for a person, such as "30d" or "maxmemory=SIZE", or empty. A program should go by
  /// `kind`, and parse this only where the kind says what it holds.
  std::string value{};

  friend bool operator==(const Remedy&, const Remedy&) = default;
};

/// Text for a person, in which each option or job stands as a Remedy. Users' own text in it, such
/// as a key's name, has been escaped, so it is safe to print on a terminal.
class Phrase {
 public:
  /// Says what to call a remedy, with its value if it has one.
  using Wording = std::function<std::string(const Remedy& remedy)>;

  Phrase() = default;
  /// These keep `text` as it is: they escape nothing.
  Phrase(std::string text);
  Phrase(const char* text) : Phrase(std::string{text}) {}
  Phrase(Remedy remedy) : parts_{std::move(remedy)} {}

  Phrase& operator+=(const Phrase& more);
  friend Phrase operator+(Phrase start, const Phrase& more) { return start += more; }

  bool empty() const noexcept { return parts_.empty(); }
  /// Calls each remedy by its name in the library, such as `salvage` or convert().
  std::string text() const;
  std::string text(const Wording& wording) const;
  /// In the order in which the text mentions them.
  std::vector<Remedy> remedies() const;

 private:
  std::vector<std::variant<std::string, Remedy>> parts_;
};

}  // namespace rdbkit
