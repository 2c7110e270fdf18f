#include "rdb/check/dump_check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "libcore/keyspace/function_libraries.hpp"
#include "libcore/profile/accepted_settings.hpp"
#include "libcore/profile/built_in_modules.hpp"
#include "rdb/check/private_record_check.hpp"
#include "rdb/format/stored_value.hpp"
#include "rdb/format/type_bytes.hpp"
#include "rdb/modules/vector_set_downgrade.hpp"

namespace rdbkit::rdb {
namespace {

/// SeenKeys has 40 bits for an offset. This one stands for any that does not fit.
constexpr std::uint64_t unknown_key_offset = (std::uint64_t{1} << 40) - 2;

}  // namespace

DumpCheck::DumpCheck(CheckTarget target, std::string file, CheckTally& result)
    : target_(std::move(target)),
      file_(std::move(file)),
      result_(&result),
      values_(target_.profile, [this](Finding finding) { report_in_value(std::move(finding)); }) {}

void DumpCheck::key(const KeyHeader& header, ValueReader& value) {
  key_ = &header;
  ++result_->keys;
  if (header.type == ValueType::module) need_module(header.module);
  if (!header.metadata.empty()) check_metadata();
  if (header.db > highest_db_) check_database();
  if (header.offset) check_stored_key(value);
  keydb_.see(header);
  key_ = nullptr;
}

void DumpCheck::foreign_data(const ForeignData& data) {
  if (data.is_whole_key()) ++result_->keys;
  keydb_.see(data);
}

void DumpCheck::check_stored_key(ValueReader& value) {
  // A value without a stored form has a private type, which finish() judges.
  const std::optional<StoredForm> form = value.stored_form();
  if (form && !format_has_type(target_.profile.server.format, *form) &&
      refused_types_.insert(form->type_byte).second) {
    refuse_for_target("unknown-type", fmt::format("this {}, whose record type is {}",
                                                  name_of(key_->type), unsigned{form->type_byte}));
  }

  value.read(values_);
  if (values_.was_opaque()) report_opaque_value();
  if (values_.was_empty()) {
    --result_->keys;
    report(Severity::warning, "empty-key",
           fmt::format("an empty {}, which a server leaves out", name_of(key_->type)), {});
    return;
  }

  const auto earlier =
      seen_keys_.find_or_add(key_->db, key_->name, std::min(*key_->offset, unknown_key_offset));
  if (!earlier) return;
  std::string cause = fmt::format("duplicate key in database {}", key_->db);
  if (*earlier != unknown_key_offset) cause += fmt::format(", first seen at offset {}", *earlier);
  report(Severity::fatal, "duplicate-key", std::move(cause),
         phrase("{} {} or last keeps one copy", Remedy::convert,
                Remedy{Remedy::on_conflict, "first"}));
}

void DumpCheck::report_in_value(Finding finding) {
  // All of a type's values have one version, so one finding is enough. A server that saved them
  // has a module that loads them.
  if (finding.problem == "module-version") {
    const bool is_own =
        target_.writer && target_.writer->exact_name() == target_.profile.server.exact_name();
    if (target_.is_guess || is_own || !reported_modules_.insert(key_->module.bits).second) return;
  }
  report(std::move(finding));
}

void DumpCheck::report_opaque_value() {
  const ModuleId module = key_->module;
  if (!reported_modules_.insert(module.bits).second) return;
  report(Severity::unjudged, "module-value",
         fmt::format("rdbkit cannot look inside this form of the type {} (version {})",
                     module.name(), module.version()),
         {});
}

void DumpCheck::check_database() {
  highest_db_ = key_->db;
  if (key_->db < target_.profile.database_count()) return;
  // Without a setting a server has 16 databases, but whoever wrote more had more.
  const bool is_known = target_.profile.is_database_count_known();
  report(
      {.severity = is_known ? Severity::fatal : Severity::warning,
       .problem = "database-index",
       .error = missing_database(target_.profile, key_->db),
       .nature = is_known ? Finding::Nature::defect : Finding::Nature::beyond_default_databases});
}

void DumpCheck::check_metadata() {
  if (!target_.profile.server.features.key_metadata)
    refuse_for_target("key-metadata", "key metadata");
  for (std::string& name : required_metadata_classes(key_->metadata)) {
    result_->modules.insert(std::move(name));
  }
}

void DumpCheck::need_module(ModuleId module) {
  const Profile& target = target_.profile;
  if (module.name() == vector_set_module) {
    if (target.server.features.vector_sets) return check_vector_form();
    if (!target_.is_guess && !target.settings.loads_modules) {
      if (refused_types_.insert(type_byte::module).second) {
        refuse_for_target("unknown-type", "a vector set");
      }
      return;
    }
  }
  result_->modules.insert(module.name());
}

/// Redis 8.2 and 8.4 write the format of Redis 8.0, but their vector sets in a later form.
void DumpCheck::check_vector_form() {
  const Server& server = target_.profile.server;
  const bool is_own = target_.writer && needs_first_vector_form(*target_.writer);
  if (!needs_first_vector_form(server) || is_own || target_.is_guess ||
      !refused_types_.insert(type_byte::module).second) {
    return;
  }
  report(Severity::unjudged, "module",
         server.title() + " starts only if the vector sets are in their first form",
         phrase("{} {} writes that", Remedy::convert, Remedy{Remedy::target, server.exact_name()}));
}

void DumpCheck::module_aux(const ModuleAux& aux) {
  need_module(aux.module);
  result_->search_indexes.add_from(aux);
}

void DumpCheck::function_library(std::string_view code) {
  const std::optional<std::string> name = FunctionLibraries::name_in(code);
  if (name && !libraries_.insert(*name).second) {
    report(Severity::fatal, "function", "duplicate function library " + quote(*name), {});
  } else if (auto finding = check_library(target_, code, LibraryPlace::dump, &functions_)) {
    report(*std::move(finding));
  }
}

void DumpCheck::finish(const SourceInfo& dump) {
  const Server& server = target_.profile.server;
  if (dump.format && !takes_format(target_.profile, *dump.format)) {
    refuse_for_target("format", "the format " + dump.format->header());
  }
  for (Finding& finding : judge_private_records(dump, server)) report(std::move(finding));
  for (Finding& finding : keydb_.judge(target_, dump)) report(std::move(finding));
  if (dump.has_slot_opcode && !server.features.slot_opcode) {
    refuse_for_target("foreign-record", "the slot records of a Redis 7.4 cluster");
  }
  if (dump.has_enterprise_opcode) refuse_for_target("foreign-record", "Redis Enterprise's records");
  if (dump.has_slot_import) check_slot_import(dump);
  if (dump.checksum == ChecksumState::disabled) {
    report(Severity::warning, "no-checksum",
           "it was saved without a checksum, so damage inside a string cannot be found", {},
           Finding::Nature::remark);
  }
}

void DumpCheck::check_slot_import(const SourceInfo& dump) {
  const std::string during = "it was saved during a slot import, ";
  const bool has_valkeys_record = !dump.slot_import_names.empty();
  if (has_valkeys_record && target_.is_mode_known && !target_.profile.settings.cluster_enabled) {
    return report(Severity::fatal, "slot-import",
                  during + "and only a cluster node starts on Valkey's record of that",
                  phrase("for a node, add {}; {} leaves the record out",
                         Remedy{Remedy::setting, "cluster-enabled=yes"}, Remedy::convert),
                  Finding::Nature::depends_on_settings);
  }
  report(Severity::warning, "slot-import",
         during + "so another shard may hold some of its keys" +
             (has_valkeys_record ? "; only a cluster node starts on it" : ""),
         {}, Finding::Nature::remark);
}

void DumpCheck::refuse_for_target(std::string_view problem, std::string_view what) {
  const Server& server = target_.profile.server;
  report({Severity::fatal, problem,
          Error{ErrorKind::unsupported, fmt::format("{} cannot load {}", server.title(), what)}
              .with_advice(phrase("run {} {} first", Remedy::convert,
                                  Remedy{Remedy::target, server.exact_name()}))});
}

void DumpCheck::report(Severity severity, std::string_view problem, std::string cause,
                       Phrase advice, Finding::Nature nature) {
  report({.severity = severity,
          .problem = problem,
          .error = Error{ErrorKind::damaged, std::move(cause)}.with_advice(std::move(advice)),
          .nature = nature});
}

void DumpCheck::report(Finding finding) {
  finding.error.in_file(file_);
  if (key_ != nullptr) {
    finding.db = key_->db;
    finding.error.in_key(std::string{key_->name});
    if (key_->offset) finding.error.at_offset(*key_->offset);
  }
  result_->findings.add(std::move(finding));
}

}  // namespace rdbkit::rdb
