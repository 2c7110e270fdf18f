#include "jobs/convert/module_watch.hpp"

#include <fmt/core.h>

#include <optional>

#include "aof/carry/series_names.hpp"
#include "aof/log/module_commands.hpp"
#include "libcore/base/cluster_slot.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/tapped_value.hpp"
#include "rdb/modules/json_downgrade.hpp"

namespace rdbkit::jobs {
namespace {

constexpr std::uint64_t most_module_warnings = 20;

struct FirstFlaw final : modules::Contents {
  void flaw(modules::Flaw /*flaw*/, const std::string& cause) override {
    if (!found) found = cause;
  }

  std::optional<std::string> found;
};

}  // namespace

void ModuleWatch::key(const KeyHeader& header, ValueReader& value) {
  if (header.type != ValueType::module || header.carried != nullptr || !wants(header.module)) {
    return ForwardingSink::key(header, value);
  }
  held_.items().clear();
  TappedValue tapped{value, held_};
  ForwardingSink::key(header, tapped);
  if (held_.items().size() != 0) look_at(header, held_.items());
}

void ModuleWatch::warn(const KeyHeader& header, const std::string& cause) {
  if (++warnings_ <= most_module_warnings) {
    diagnostics_.warn(
        fmt::format("key {} in database {}: {}", quote(header.name), header.db, cause));
  } else if (warnings_ == most_module_warnings + 1) {
    diagnostics_.warn("more such " + header.module.name() + " keys follow, and are not named");
  }
}

void NewJsonWatch::begin_source(const SourceInfo& source) {
  are_all_new_ = source.is_from_dragonfly() || source.kind == SourceKind::json_lines;
}

bool NewJsonWatch::wants(ModuleId module) const {
  return are_all_new_ ? module.name() == modules::json_type_name
                      : rdb::needs_json_as_text(*target_, module);
}

void NewJsonWatch::look_at(const KeyHeader& header, modules::HeldItems& items) {
  FirstFlaw flaw;
  items.decode(flaw);
  if (flaw.found) warn(header, *flaw.found + "; one such value keeps a server from starting");
}

bool PartedSeriesWatch::wants(ModuleId module) const {
  return module.name() == aof::module_type::time_series;
}

void PartedSeriesWatch::look_at(const KeyHeader& header, modules::HeldItems& items) {
  const auto names = aof::names_in_series(items.module(), items.view());
  if (!names) return;
  for (const std::string& destination : names->destinations) {
    if (cluster_slot(destination) == cluster_slot(header.name)) continue;
    warn(header, fmt::format("a cluster drops its compaction rule into {}, which is in another "
                             "slot; give both series one hash tag",
                             quote(destination)));
  }
}

}  // namespace rdbkit::jobs
