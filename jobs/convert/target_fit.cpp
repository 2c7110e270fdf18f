#include "jobs/convert/target_fit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "jobs/convert/live_stream_blocks.hpp"
#include "jobs/convert/stream_downgrade.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/expiry_rule.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "libcore/keyspace/function_libraries.hpp"
#include "libcore/profile/built_in_modules.hpp"
#include "libcore/scripting/library_porting.hpp"
#include "rdb/format/value_writer.hpp"
#include "rdb/modules/json_downgrade.hpp"
#include "rdb/modules/search_indexes.hpp"
#include "rdb/modules/vector_set_downgrade.hpp"

namespace rdbkit::jobs {
namespace {

std::string number_of_fields(std::uint64_t count) {
  return fmt::format("{} field{}", count, count == 1 ? "" : "s");
}

}  // namespace

TargetFit::TargetFit(const Server& target, UnixMs now, std::vector<LossKind> allowed,
                     LossHandler on_loss, KeySink& next)
    : target_(target),
      now_(now),
      allowed_(std::move(allowed)),
      on_loss_(std::move(on_loss)),
      next_(&next) {}

void TargetFit::key(const KeyHeader& header, ValueReader& value) {
  if (header.metadata.empty() || target_.features.key_metadata) return fit_value(header, value);
  lose(LossKind::key_metadata, header, "what modules attached to it");
  KeyHeader bare = header;
  bare.metadata = {};
  fit_value(bare, value);
}

void TargetFit::foreign_data(const ForeignData& data) {
  if (data.is_whole_key()) ++lost_keys_;
  record({data.kind, data.db, data.key, data.what});
}

void TargetFit::fit_value(const KeyHeader& header, ValueReader& value) {
  const Features& features = target_.features;
  const bool is_vector_set =
      header.type == ValueType::module && header.module.name() == vector_set_module;
  if (header.field_deadlines) {
    fit_hash(header, value);
  } else if (header.type == ValueType::stream) {
    fit_stream(header, value);
  } else if (header.type == ValueType::array && !features.arrays) {
    ++lost_keys_;
    lose(LossKind::arrays, header, "the whole array");
  } else if (const FamilyModule* module = missing_module_of(header)) {
    ++lost_keys_;
    lose(LossKind::modules, header,
         fmt::format("the whole {} value, which only {} reads", header.module.name(),
                     module->title));
  } else if (is_vector_set && !features.vector_sets) {
    ++lost_keys_;
    lose(LossKind::vector_sets, header, "the whole vector set");
  } else if (is_vector_set && rdb::needs_first_vector_form(target_)) {
    rdb::VectorSetDowngrade older{value};
    pass(header, older);
  } else if (header.type == ValueType::module && rdb::needs_json_as_text(target_, header.module)) {
    rdb::JsonDowngrade text{header, value};
    pass(text.header(), text);
  } else {
    pass(header, value);
  }
}

const FamilyModule* TargetFit::missing_module_of(const KeyHeader& header) const {
  return header.type == ValueType::module ? module_with_type(missing_modules_, header.module.name())
                                          : nullptr;
}

void TargetFit::fit_hash(const KeyHeader& header, ValueReader& hash) {
  const bool has_room = target_.features.field_deadlines;
  if (has_room && target_.format.dialect == Dialect::valkey) return pass(header, hash);

  std::uint64_t changed = 0;
  std::uint64_t expired = 0;
  hash_.load(hash, [&](std::string_view /*field*/, std::optional<UnixMs>& deadline) {
    if (has_room && *deadline <= rdb::latest_redis_field_deadline) return true;
    // Without its deadline, an expired field that a replica kept would come back to life.
    if (has_expired(deadline, now_)) {
      ++expired;
      return false;
    }
    ++changed;
    deadline = has_room ? std::optional{rdb::latest_redis_field_deadline} : std::nullopt;
    return true;
  });
  if (expired != 0)
    lose(LossKind::field_ttls, header, number_of_fields(expired) + " that had expired");
  if (changed != 0) {
    lose(LossKind::field_ttls, header,
         has_room ? "the time after the year 10889 in the TTL of " + number_of_fields(changed)
                  : "the TTL of " + number_of_fields(changed));
  }
  if (expired != 0 && hash_.field_count() == 0) {
    ++lost_keys_;
    return;
  }
  KeyHeader fitted = header;
  fitted.field_deadlines = has_room;
  if (!has_room) hash_.remove_deadline_column();
  pass(fitted, hash_);
}

void TargetFit::fit_stream(const KeyHeader& header, ValueReader& stream) {
  const unsigned version = target_.features.stream_version;
  LiveStreamBlocks live{stream};
  ValueReader& source = target_.features.counts_stream_entries ? live : stream;
  StreamDowngrade older{source, version, allows(LossKind::stream_details)};
  try {
    if (next_ != nullptr) {
      next_->key(header, older);
    } else {
      ValueSink nowhere;
      older.read(nowhere);
    }
  } catch (const StreamDowngrade::Refused&) {
    next_ = nullptr;
  }
  if (older.dropped_idempotency()) {
    lose(LossKind::stream_details, header, "its idempotency records and settings");
  }
  if (older.reassigned_entries() != 0) {
    lose(LossKind::stream_details, header,
         fmt::format("the XNACK state of pending entries ({} given to the consumer \"{}\")",
                     older.reassigned_entries(), StreamDowngrade::heir_of_released_entries));
  }
}

void TargetFit::judge_libraries_of(const std::optional<Server>& writer, Diagnostics diagnostics) {
  library_source_ = {writer, std::move(diagnostics)};
}

void TargetFit::judge_libraries_for_any_of(std::span<const Server> servers) {
  possible_servers_ = servers;
}

void TargetFit::function_library(std::string_view code) {
  if (!target_.features.functions) {
    lose_library(code, "all of its functions");
  } else if (library_source_) {
    fit_library(code, *library_source_);
  } else {
    LibraryVerdict verdict;
    for (const Server& server : possible_servers_) {
      if (!server.features.functions) continue;
      verdict = load_library(server, code);
      if (!verdict.is_bad()) break;
    }
    if (admit_library(code, verdict)) next_->function_library(code);
  }
}

/// Returns whether the library goes on to the next sink.
bool TargetFit::admit_library(std::string_view code, LibraryVerdict& verdict) {
  functions_.add(verdict);
  if (!verdict.is_bad()) return next_ != nullptr;
  lose_library(code, "all of its functions, since it does not load: " + verdict.cause);
  return false;
}

void TargetFit::fit_library(std::string_view code, const LibrarySource& source) {
  const std::optional<std::string> adapted = without_server_global(code, source.writer, target_);
  if (adapted) code = *adapted;
  if (const auto missing = missing_lua_name(code, source.writer, target_)) {
    return lose_library(code, "all of its functions, since it uses " + *missing);
  }
  LibraryVerdict verdict = load_library(target_, code);
  if (!admit_library(code, verdict)) return;
  if (adapted) {
    has_adapted_a_library_ = true;
    source.diagnostics.warn(
        fmt::format("library {}: its code now says `redis` where it said "
                    "`server`, a name that only Valkey has",
                    quote(verdict.name)));
  }
  const bool is_targets_own = source.writer && source.writer->exact_name() == target_.exact_name();
  if (verdict.outcome == LibraryVerdict::Outcome::unjudged && !is_targets_own) {
    source.diagnostics.warn(fmt::format("library {}: rdbkit cannot tell whether {} loads it: {}",
                                        quote(verdict.name), target_.title(), verdict.cause));
  }
  next_->function_library(code);
}

void TargetFit::lose_library(std::string_view code, std::string what) {
  record({LossKind::functions, std::nullopt, FunctionLibraries::name_in(code).value_or(""),
          std::move(what)});
}

void TargetFit::module_aux(const ModuleAux& aux) {
  const FamilyModule* module = module_with_type(missing_modules_, aux.module.name());
  if (module == nullptr) {
    if (next_ != nullptr) next_->module_aux(aux);
  } else if (!rdb::is_empty_search_record(aux)) {
    rdb::SearchIndexes indexes;
    indexes.add_from(aux);
    const std::string what = describe(indexes);
    record({LossKind::modules, std::nullopt, aux.module.name(),
            fmt::format("{}, which only {} reads", what.empty() ? "its aux record" : what,
                        module->title)});
  }
}

void TargetFit::size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) {
  if (next_ != nullptr) next_->size_hint(db, keys, keys_with_deadline);
}

void TargetFit::pass(const KeyHeader& header, ValueReader& value) {
  if (next_ != nullptr) next_->key(header, value);
}

void TargetFit::lose(LossKind kind, const KeyHeader& header, std::string what) {
  record({kind, header.db, std::string{header.name}, std::move(what)});
}

bool TargetFit::allows(LossKind kind) const {
  return std::find(allowed_.begin(), allowed_.end(), kind) != allowed_.end();
}

void TargetFit::record(const Loss& loss) {
  if (!allows(loss.kind)) {
    refused_losses_.record(loss);
    next_ = nullptr;
  } else if (next_ != nullptr) {
    allowed_losses_.record(loss);
    if (on_loss_) on_loss_(loss);
  }
}

}  // namespace rdbkit::jobs
