#include "jobs/log/record_filter.hpp"

#include <algorithm>

#include "aof/log/record_keys.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {

RecordFilter::RecordFilter(std::vector<std::string> commands, KeySelection selection,
                           const aof::CommandNames& names)
    : commands_(std::move(commands)), selection_(std::move(selection)), names_(&names) {}

bool RecordFilter::selects(const aof::Record& record, std::uint32_t db) const {
  return selects_db(selection_, db) && selects_command(record) && selects_keys(record);
}

bool RecordFilter::selects_command(const aof::Record& record) const {
  const std::string_view usual_name = names_->usual_name(record.words[0]);
  return commands_.empty() ||
         std::any_of(commands_.begin(), commands_.end(), [&](const auto& name) {
           return equals_ignoring_case(names_->usual_name(name), usual_name);
         });
}

bool RecordFilter::selects_keys(const aof::Record& record) const {
  if (selects_whole_databases(selection_)) return true;
  const std::vector<std::string_view> keys = aof::keys_of(record, *names_);
  if (keys.empty()) return selection_.patterns.empty() && selection_.types.empty();
  const auto type = aof::type_of_keys(record, *names_);
  return (!type || selects_type(selection_, *type)) &&
         std::any_of(keys.begin(), keys.end(),
                     [this](std::string_view key) { return selects_name(selection_, key); });
}

}  // namespace rdbkit::jobs
