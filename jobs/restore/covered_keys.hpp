#pragma once

#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "jobs/convert/pipeline.hpp"
#include "jobs/restore/destination.hpp"

namespace rdbkit::jobs {

/// The keys on the server that a restore's filters cover: those that it would have written, had the
/// source held them. No other key may be removed, or be called extra.
class CoveredKeys {
 public:
  using Visit = std::function<void(std::uint32_t db, const std::string& name)>;

  /// Both must outlive it.
  CoveredKeys(Destination& destination, const Conversion& conversion)
      : destination_(&destination), conversion_(&conversion) {}

  /// False if the server denies SCAN.
  bool can_be_listed() const;
  /// `in_use` has the server's databases that the source has had keys for. `visit` may use the
  /// Dispatcher, and may get a name twice. Temporary keys of restores are passed over.
  void for_each(const std::set<std::uint32_t>& in_use, const Visit& visit) const;
  /// The same in every database to which a selected one could send keys.
  void for_each_within_reach(const Visit& visit) const;
  void for_each_in(std::uint32_t db, const Visit& visit) const;

  /// `type_name` is as TYPE answers it.
  bool covers_type(std::string_view type_name) const;
  /// Leaves those of `names` whose type is covered, or that are gone. It asks the server only if
  /// types are filtered.
  void keep_covered_types(std::uint32_t db, std::vector<std::string>& names) const;
  /// Sends UNLINK, and adds to `count` when the server has removed the key.
  void remove(std::uint32_t db, std::string_view name, std::uint64_t& count) const;

  /// The server's database for one of the source's. Throws Error as DatabasePlacement does.
  std::uint32_t place(std::uint32_t source_db) const {
    return destination_->databases.place(mapped(source_db));
  }
  /// The source's databases whose keys go to `db`.
  std::set<std::uint32_t> origins_of(std::uint32_t db) const;

 private:
  std::uint32_t mapped(std::uint32_t source_db) const;
  bool covers_database(std::uint32_t db, const std::set<std::uint32_t>& in_use) const;
  void for_each_where(const std::function<bool(std::uint32_t db)>& is_covered,
                      const Visit& visit) const;
  void scan(std::size_t master, std::uint32_t db, const Visit& visit) const;

  Destination* destination_;
  const Conversion* conversion_;
};

}  // namespace rdbkit::jobs
