#include "libcore/commands/field_options.hpp"

#include <string>

#include "libcore/commands/collection_arguments.hpp"
#include "libcore/commands/field_deadline_rules.hpp"

namespace rdbkit {
namespace {

/// Reads the number after FIELDS. The error texts differ from command to command.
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

/// Reads `FIELDS n item...` from among a command's options. It calls `take_option(index)` for
/// each other option. That moves `index` to the option's last word, or returns false if it is
/// unknown.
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

/// Takes one of two words that exclude each other, such as XX and NX.
bool take_presence(const CommandContext& c, std::size_t index, std::string_view if_present,
                   std::string_view if_absent, Presence& wanted) {
  if (!c.is(index, if_present) && !c.is(index, if_absent)) return false;
  if (wanted != Presence::either) {
    fail_command("ERR Only one of " + std::string{if_present} + " or " + std::string{if_absent} +
                 " arguments can be specified");
  }
  wanted = c.is(index, if_present) ? Presence::present : Presence::absent;
  return true;
}

}  // namespace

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

HexpireOptions parse_hexpire_options(const CommandContext& c, TimeForm form) {
  HexpireOptions options{.deadline = field_deadline_argument(c, 2, form)};
  DeadlineConditions& given = options.conditions;
  options.fields = parse_fields_among_options(
      c, 3, 1, parse_hexpire_count, [&](std::size_t index) { return given.take(c, index); });
  const bool xx_conflicts =
      given.if_any && (given.if_none || !field_deadline_rules(c).combines_conditions);
  if (int{given.if_none} + int{xx_conflicts} + int{given.if_later} + int{given.if_earlier} > 1) {
    fail_command("ERR Multiple condition flags specified");
  }
  return options;
}

HgetexOptions parse_hgetex_options(const CommandContext& c) {
  HgetexOptions options;
  DeadlineOption expiry{DeadlineOf::field, "PERSIST"};
  options.fields = parse_fields_among_options(c, 2, 1, parse_hgetex_count, [&](std::size_t& index) {
    if (!expiry.take(c, index)) return false;
    options.deadline = expiry.deadline(c);
    return true;
  });
  options.persists = expiry.has_word();
  return options;
}

HsetexOptions parse_hsetex_options(const CommandContext& c) {
  HsetexOptions options;
  DeadlineOption expiry{DeadlineOf::field, "KEEPTTL"};
  options.fields = parse_fields_among_options(c, 2, 2, parse_hgetex_count, [&](std::size_t& index) {
    if (expiry.take(c, index)) {
      options.deadline = expiry.deadline(c);
      return true;
    }
    return take_presence(c, index, "FXX", "FNX", options.fields_must_be) ||
           (field_deadline_rules(c).takes_key_conditions &&
            take_presence(c, index, "XX", "NX", options.key_must_be));
  });
  options.keeps_deadline = expiry.has_word();
  return options;
}

}  // namespace rdbkit
