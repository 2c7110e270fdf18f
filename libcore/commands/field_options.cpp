#include "libcore/commands/field_options.hpp"

#include <string>

#include "libcore/commands/collection_arguments.hpp"

namespace rdbkit {
namespace {

constexpr FieldDeadlineRules redis_field_rules{.latest_deadline = (UnixMs{1} << 46) - 1,
                                               .rounding = 999,
                                               .takes_options_after_fields = true,
                                               .combines_conditions = false,
                                               .takes_key_conditions = false};
constexpr FieldDeadlineRules valkey_field_rules{.latest_deadline = INT64_MAX,
                                                .rounding = 500,
                                                .takes_options_after_fields = false,
                                                .combines_conditions = true,
                                                .takes_key_conditions = true};
/// A record was taken by its writer, which may be of either family.
constexpr FieldDeadlineRules logged_field_rules{.latest_deadline = INT64_MAX,
                                                .rounding = redis_field_rules.rounding,
                                                .takes_options_after_fields = true,
                                                .combines_conditions = true,
                                                .takes_key_conditions = true};

UnixMs parse_field_deadline(const CommandContext& c, std::size_t index, FieldTimeForm form) {
  if (index >= c.args.size()) fail_command("ERR missing expire time");
  UnixMs deadline = c.integer(index);
  if (deadline < 0) fail_command("ERR invalid expire time, must be >= 0");
  if (__builtin_mul_overflow(deadline, form.in_seconds ? 1000 : 1, &deadline) ||
      __builtin_add_overflow(deadline, form.from_now ? c.now() : 0, &deadline) ||
      deadline > field_deadline_rules(c).latest_deadline) {
    fail_command("ERR invalid expire time in '" + std::string{c.name()} + "' command");
  }
  return deadline;
}

/// Reads the number after FIELDS. Servers word its errors by the command.
using FieldCountParser = std::size_t (*)(const CommandContext&, std::size_t index);

std::size_t parse_hexpire_count(const CommandContext& c, std::size_t index) {
  if (index + 1 >= c.args.size()) {
    fail_command("ERR FIELDS requires at least numfields and one field argument");
  }
  return parse_count(c, index, 1, "ERR Parameter `numFields` should be greater than 0");
}

std::size_t parse_hgetex_count(const CommandContext& c, std::size_t index) {
  if (index >= c.args.size()) c.fail_arity();
  return parse_count(c, index, 1, "ERR invalid number of fields");
}

/// Reads `FIELDS n item...` from among a command's options. `take_option(index)` is given the
/// others: it moves `index` past any argument of theirs, and returns false for an unknown word.
template <class TakeOption>
Arguments parse_fields_among_options(const CommandContext& c, std::size_t index,
                                     std::size_t words_per_field,
                                     FieldCountParser parse_field_count, TakeOption take_option) {
  Arguments fields;
  for (; index < c.args.size(); ++index) {
    if (c.is(index, "fields")) {
      if (!fields.empty()) fail_command("ERR FIELDS keyword specified multiple times");
      const std::size_t count = parse_field_count(c, ++index);
      const Arguments rest = c.args.subspan(index + 1);
      if (count > rest.size() / words_per_field) fail_command("ERR wrong number of arguments");
      fields = rest.first(count * words_per_field);
      index += fields.size();
    } else if ((!fields.empty() && !field_deadline_rules(c).takes_options_after_fields) ||
               !take_option(index)) {
      const std::string_view word = c.args[index];
      fail_command("ERR unknown argument: " + std::string{word.substr(0, word.find('\0'))});
    }
  }
  if (fields.empty()) fail_command("ERR missing FIELDS argument");
  return fields;
}

/// Takes EX, PX, EXAT or PXAT with its time, or else `alternative`, which sets `flag`.
bool take_deadline_option(const CommandContext& c, std::size_t& index, FieldOptions& options,
                          std::string_view alternative, bool& flag) {
  const FieldTimeForm form{.in_seconds = c.is(index, "ex") || c.is(index, "exat"),
                           .from_now = c.is(index, "ex") || c.is(index, "px")};
  const bool has_time = form.in_seconds || form.from_now || c.is(index, "pxat");
  if (!has_time && !c.is(index, alternative)) return false;
  if (options.deadline || flag) {
    fail_command("ERR Only one of EX, PX, EXAT, PXAT or " + std::string{alternative} +
                 " arguments can be specified");
  }
  if (has_time) options.deadline = parse_field_deadline(c, ++index, form);
  flag = !has_time;
  return true;
}

/// Takes one of two words that exclude each other.
bool take_either_word(const CommandContext& c, std::size_t index, std::string_view first,
                      bool& has_first, std::string_view second, bool& has_second) {
  if (!c.is(index, first) && !c.is(index, second)) return false;
  if (has_first || has_second) {
    fail_command("ERR Only one of " + std::string{first} + " or " + std::string{second} +
                 " arguments can be specified");
  }
  (c.is(index, first) ? has_first : has_second) = true;
  return true;
}

}  // namespace

const FieldDeadlineRules& field_deadline_rules(const CommandContext& c) {
  if (c.origin() == Origin::log) return logged_field_rules;
  return c.server().family == Family::valkey ? valkey_field_rules : redis_field_rules;
}

Arguments parse_bare_fields(const CommandContext& c) {
  if (!c.is(2, "fields")) {
    fail_command("ERR Mandatory argument FIELDS is missing or not at the right position");
  }
  if (parse_count(c, 3, 1, "ERR Number of fields must be a positive integer") !=
      c.args.size() - 4) {
    fail_command("ERR The `numfields` parameter must match the number of arguments");
  }
  return c.args.subspan(4);
}

FieldOptions parse_hexpire_options(const CommandContext& c, FieldTimeForm form) {
  FieldOptions options{.deadline = parse_field_deadline(c, 2, form)};
  const auto take_condition = [&](std::size_t index) {
    bool* flag = c.is(index, "nx")   ? &options.nx
                 : c.is(index, "xx") ? &options.xx
                 : c.is(index, "gt") ? &options.gt
                 : c.is(index, "lt") ? &options.lt
                                     : nullptr;
    if (flag != nullptr) *flag = true;
    return flag != nullptr;
  };
  options.fields = parse_fields_among_options(c, 3, 1, parse_hexpire_count, take_condition);
  const bool xx_conflicts =
      options.xx && (options.nx || !field_deadline_rules(c).combines_conditions);
  if (int{options.nx} + int{xx_conflicts} + int{options.gt} + int{options.lt} > 1) {
    fail_command("ERR Multiple condition flags specified");
  }
  return options;
}

FieldOptions parse_hgetex_options(const CommandContext& c) {
  FieldOptions options;
  options.fields = parse_fields_among_options(c, 2, 1, parse_hgetex_count, [&](std::size_t& index) {
    return take_deadline_option(c, index, options, "PERSIST", options.persists);
  });
  return options;
}

FieldOptions parse_hsetex_options(const CommandContext& c) {
  FieldOptions options;
  options.fields = parse_fields_among_options(c, 2, 2, parse_hgetex_count, [&](std::size_t& index) {
    return take_deadline_option(c, index, options, "KEEPTTL", options.keeps_deadline) ||
           take_either_word(c, index, "FXX", options.fxx, "FNX", options.fnx) ||
           (field_deadline_rules(c).takes_key_conditions &&
            take_either_word(c, index, "XX", options.xx, "NX", options.nx));
  });
  return options;
}

}  // namespace rdbkit
