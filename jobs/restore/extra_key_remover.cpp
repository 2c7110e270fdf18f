#include "jobs/restore/extra_key_remover.hpp"

#include <set>

namespace rdbkit::jobs {

void ExtraKeyRemover::remove_all_but(KeyCensus& census) {
  constexpr std::size_t names_at_once = 1000;
  covered_.for_each(census.databases(), [&](std::uint32_t db, const std::string& name) {
    if (!census.is_extra(db, name)) return;
    if (db != db_ || gathered_.size() == names_at_once) remove_gathered();
    db_ = db;
    gathered_.push_back(name);
  });
  remove_gathered();
  destination_->dispatcher.finish();
}

void ExtraKeyRemover::remove_gathered() {
  if (gathered_.empty()) return;
  try {
    spare_those_on_live_sources();
  } catch (const Error& error) {
    // A user who may only sync has had a whole snapshot, which must then do.
    if (error.is_transient()) throw;
    destination_->cannot_judge(
        "whether the source has gained any of the extra keys since it was read: " +
        error.cause_message());
    live_sources_.clear();
  }
  for (const std::string& name : std::exchange(gathered_, {})) {
    if (destination_->is_dry_run) {
      ++*count_;
    } else {
      covered_.remove(db_, name, *count_);
    }
  }
}

void ExtraKeyRemover::spare_those_on_live_sources() {
  for (LiveServer* source : live_sources_) {
    KeyNames sought;
    for (const std::uint32_t origin : covered_.origins_of(db_)) sought[origin] = gathered_;
    const std::set<std::string> present = source->find_selected(sought);
    std::erase_if(gathered_,
                  [&present](const std::string& name) { return present.contains(name); });
  }
}

}  // namespace rdbkit::jobs
