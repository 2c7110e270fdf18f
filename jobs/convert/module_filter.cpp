#include "jobs/convert/module_filter.hpp"

#include "libcore/base/text.hpp"
#include "libcore/flow/foreign_data.hpp"

namespace rdbkit::jobs {

ModuleFilter::ModuleFilter(const std::vector<std::string>& names, KeySink& next)
    : ForwardingSink(next) {
  for (const std::string& name : names) {
    if (equals_ignoring_case(name, "all")) {
      drops_all_ = true;
    } else {
      names_.push_back({name});
    }
  }
}

bool ModuleFilter::drops(ModuleId module) {
  bool dropped = drops_all_;
  for (Name& name : names_) {
    if (equals_ignoring_case(name.text, module.name())) dropped = name.matched = true;
  }
  dropped_anything_ |= dropped;
  return dropped;
}

void ModuleFilter::key(const KeyHeader& header, ValueReader& value) {
  if (header.type == ValueType::module && drops(header.module)) {
    ++dropped_keys_;
  } else if (drops_all_ && !header.metadata.empty()) {
    dropped_anything_ = true;
    KeyHeader bare = header;
    bare.metadata = {};
    ForwardingSink::key(bare, value);
  } else {
    ForwardingSink::key(header, value);
  }
}

void ModuleFilter::foreign_data(const ForeignData& data) {
  if (data.part_of != ValueType::module || !drops(data.module)) ForwardingSink::foreign_data(data);
}

void ModuleFilter::module_aux(const ModuleAux& aux) {
  if (drops(aux.module)) {
    dropped_indexes_.add_from(aux);
  } else {
    ForwardingSink::module_aux(aux);
  }
}

std::vector<std::string> ModuleFilter::unmatched_names() const {
  std::vector<std::string> unmatched;
  for (const Name& name : names_) {
    if (!name.matched) unmatched.push_back(name.text);
  }
  return unmatched;
}

}  // namespace rdbkit::jobs
