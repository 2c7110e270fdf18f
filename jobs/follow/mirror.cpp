#include "jobs/follow/mirror.hpp"

#include <algorithm>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {

std::uint32_t Mirror::place(std::uint32_t source_db) {
  const std::uint32_t db = covered.place(source_db);
  if (state.databases.contains(source_db)) return db;
  for (const std::uint32_t other : state.databases) {
    if (covered.place(other) != db) continue;
    throw Error{ErrorKind::unsupported, phrase("the source's databases {} and {} both go to "
                                               "database {}, where their changes would mix",
                                               other, source_db, db)}
        .with_advice(phrase("choose one with {}, or keep them apart with {}", Remedy::databases,
                            Remedy::db_map));
  }
  state.databases.insert(source_db);
  // A later run removes no key from a database that it does not know to be in use.
  if (state.has_copy) save();
  return db;
}

void Mirror::see_value(const KeyHeader& header, std::uint32_t source_db) {
  const std::uint32_t db = place(source_db);
  if (is_own_key(db, header.name)) {
    if (options.on_conflict.if_present == IfPresent::error && !options.deletes_extra) {
      throw Error{ErrorKind::unsupported,
                  "the source now has this key, and the target has one of its own"}
          .in_key(std::string{header.name})
          .with_advice(phrase("add {}", Remedy{Remedy::on_conflict, "replace"}));
    }
    state.own_keys.erase(own_key_hash(db, header.name));
  }
  state.earliest_deadline = std::min(state.earliest_deadline, header.deadline.value_or(INT64_MAX));
  state.has_field_deadlines |= header.field_deadlines;
  if (header.type == ValueType::stream) state.remember_stream(source_db, header.name);
}

void Mirror::see_expired(std::uint64_t keys, std::uint64_t fields) {
  if (keys != 0) state.earliest_deadline = 0;
  state.has_field_deadlines |= fields != 0;
}

bool Mirror::may_expire_early() const {
  // Leave time for a command to wait in the pipeline, and for the clocks to differ.
  constexpr UnixMs margin_ms = 120'000;
  return state.has_field_deadlines || state.earliest_deadline <= target.facts.now() + margin_ms;
}

void Mirror::see_rule(std::string_view from, std::string_view into) {
  state.series_with_rules.insert({series_hash(from), series_hash(into)});
  if (selects_name(conversion.selection, from) || !selects_name(conversion.selection, into)) return;
  throw Error{ErrorKind::unsupported,
              "a rule feeds this time series from " + quote(from) +
                  ", which the filters leave out, so its changes cannot be followed"}
      .in_key(std::string{into})
      .with_advice("select both series, or neither");
}

void Mirror::check_has_no_rule(std::string_view name) const {
  if (state.series_with_rules.empty() || !state.series_with_rules.contains(series_hash(name)))
    return;
  throw CopyAgain{"the time series " + quote(name) +
                  " must be read again, and only a sync brings its rules"};
}

void Mirror::check_may_flush() const {
  if (!covered.can_be_listed()) {
    throw Error{ErrorKind::unsupported,
                "the source was flushed, and the target denies the SCAN that would find its keys"}
        .with_advice("empty the target yourself, and start afresh");
  }
  if (!state.target_had_keys || options.deletes_extra) return;
  throw Error{
      ErrorKind::unsupported,
      "the source was flushed, but the target had keys of its own, so nothing was removed there"}
      .with_advice(phrase("{} lets a flush remove all the keys that the filters cover",
                          Remedy::deletes_extra));
}

}  // namespace rdbkit::jobs
