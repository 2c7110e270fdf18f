#include "jobs/follow/key_changes.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "net/server_errors.hpp"

namespace rdbkit::jobs {
namespace {

std::uint32_t database_named(std::string_view word) {
  return static_cast<std::uint32_t>(parse_unsigned(word).value_or(0));
}

UnixMs deadline_in(std::string_view word, bool is_in_seconds) {
  const std::int64_t number = parse_integer(word).value_or(0);
  return is_in_seconds ? std::clamp<std::int64_t>(number, 0, INT64_MAX / 1000) * 1000 : number;
}

/// A proxy hangs up on a command that it does not know, so it gets only the oldest ones.
bool suits_proxy(const CommandFacts& command, aof::Words words) {
  return command.name == "set" ||
         (command.type != ValueType::stream && command.since_for(words) == Since{});
}

}  // namespace

void KeyChanges::forward(const CommandFacts& command, std::string_view key, aof::Words words,
                         Effect effect) {
  const ServerFacts& target = mirror_->target.facts;
  if (!command.since_for(words).includes(target.server) ||
      (target.is_proxy && !suits_proxy(command, words))) {
    return recopy(key);
  }
  writer_->forward(key, words, effect, command.type);
}

void KeyChanges::forward(Literal words, Effect effect) {
  const aof::Words all{words.begin(), words.size()};
  forward(*find_command_facts(all[0]), all[1], all, effect);
}

void KeyChanges::apply(ChangeRule rule, const CommandFacts& command, aof::Words words) {
  switch (rule) {
    case ChangeRule::recopy_keys:
    case ChangeRule::recopy_first_key:
    case ChangeRule::recopy_last_key: return recopy_keys(rule, command, words);
    case ChangeRule::modify: return forward(command, words[1], words, Effect::modifies);
    case ChangeRule::modify_groups: return modify_groups(command, words);
    case ChangeRule::add_to_stream: return add_to_stream(command, words);
    case ChangeRule::set: return set(command, words);
    case ChangeRule::set_unconditionally:
      return command.type == ValueType::hash
                 ? forward({"HSET", words[1], words[2], words[3]}, Effect::modifies)
                 : forward({"SET", words[1], words[2]}, Effect::overwrites);
    case ChangeRule::set_several:
      for (std::size_t at = 1; at + 1 < words.size(); at += 2)
        forward({"SET", words[at], words[at + 1]}, Effect::overwrites);
      return;
    case ChangeRule::remove:
      for (const std::string_view key : words.subspan(1))
        forward({"UNLINK", key}, Effect::removes_key);
      return;
    case ChangeRule::set_deadline: return set_deadline(command, words);
    case ChangeRule::clear_deadline:
      return forward(command, words[1], words, Effect::clears_deadline);
    case ChangeRule::increment_field:
      writer_->watch_field(words[1], words[2]);
      return forward(command, words[1], words, Effect::modifies);
    case ChangeRule::remove_fields:
      return forward(command, words[1], words, Effect::removes_fields);
    case ChangeRule::set_fields: return set_fields(command, words);
    case ChangeRule::change_field_deadlines:
      writer_->see_field_deadlines();
      return forward(command, words[1], words, Effect::changes_field_deadlines);
    case ChangeRule::rename:
      if (mirror_->selects(writer_->place().db, words[1])) mirror_->check_has_no_rule(words[1]);
      forward({"UNLINK", words[1]}, Effect::removes_key);
      return recopy(words[2]);
    case ChangeRule::move_to_database:
      forward({"UNLINK", words[1]}, Effect::removes_key);
      return writer_->recopy(database_named(words[2]), words[1]);
    case ChangeRule::copy: return copy(words);
    case ChangeRule::move_member:
      forward({"SREM", words[1], words[3]}, Effect::modifies);
      return forward({"SADD", words[2], words[3]}, Effect::modifies);
    case ChangeRule::move_element: return move_element(command, words);
    case ChangeRule::ignore:
    case ChangeRule::select:
    case ChangeRule::flush_database:
    case ChangeRule::flush_all:
    case ChangeRule::swap_databases:
    case ChangeRule::change_functions:
    case ChangeRule::move_slots:
    case ChangeRule::script: break;
  }
  throw std::logic_error{"this rule is not for keys"};
}

void KeyChanges::recopy_keys(ChangeRule rule, const CommandFacts& command, aof::Words words) {
  const std::vector<std::string_view> keys = keys_in(words, command.keys);
  if (keys.empty()) return pass_over_keyless(words[0]);
  if (rule != ChangeRule::recopy_keys)
    return recopy(rule == ChangeRule::recopy_first_key ? keys.front() : keys.back());
  for (const std::string_view key : keys) recopy(key);
}

void KeyChanges::set(const CommandFacts& command, aof::Words words) {
  rewritten_.assign(words.begin(), words.begin() + 3);
  Effect effect = Effect::overwrites;
  for (std::size_t at = 3; at < words.size(); ++at) {
    const auto is = [word = words[at]](std::string_view option) {
      return equals_ignoring_case(word, option);
    };
    if ((is("PXAT") || is("EXAT")) && at + 1 < words.size()) {
      writer_->see_deadline(deadline_in(words[at + 1], is("EXAT")));
      rewritten_.insert(rewritten_.end(), {words[at], words[at + 1]});
      ++at;
    } else if (is("KEEPTTL") && mirror_->conversion.selection.types.empty()) {
      rewritten_.push_back(words[at]);
      effect = Effect::modifies;
    } else if (is("IFEQ") || is("IFNE") || is("IFDEQ") || is("IFDNE")) {
      ++at;
    } else if (!is("NX") && !is("XX") && !is("GET")) {
      return recopy(words[1]);
    }
  }
  forward(command, words[1], rewritten_, effect);
}

void KeyChanges::set_deadline(const CommandFacts& command, aof::Words words) {
  forward(command, words[1], words.first(3), Effect::sets_deadline);
  writer_->see_deadline(deadline_in(words[2], command.name == "expireat"));
}

/// HSETEX key [option...] FIELDS count field value...
void KeyChanges::set_fields(const CommandFacts& command, aof::Words words) {
  bool keeps_deadlines = false;
  bool sets_deadlines = false;
  std::size_t at = 2;
  for (; at < words.size() && !equals_ignoring_case(words[at], "FIELDS"); ++at) {
    const auto is = [word = words[at]](std::string_view option) {
      return equals_ignoring_case(word, option);
    };
    if (is("EX") || is("PX")) return recopy(words[1]);
    keeps_deadlines |= is("KEEPTTL");
    sets_deadlines |= is("PXAT") || is("EXAT");
  }
  const aof::Words pairs = words.subspan(std::min(at + 2, words.size()));
  if (at + 1 >= words.size() || parse_unsigned(words[at + 1]).value_or(0) * 2 != pairs.size())
    return recopy(words[1]);
  if (sets_deadlines) writer_->see_field_deadlines();

  const bool has_any =
      mirror_->state.has_field_deadlines && mirror_->target.facts.server.features.field_deadlines;
  if (!sets_deadlines && !(keeps_deadlines && has_any)) {
    rewritten_ = {"HSET", words[1]};
    rewritten_.insert(rewritten_.end(), pairs.begin(), pairs.end());
    return forward(*find_command_facts("hset"), words[1], rewritten_, Effect::modifies);
  }
  for (std::size_t field = 0; keeps_deadlines && field < pairs.size(); field += 2)
    writer_->watch_field(words[1], pairs[field]);
  forward(command, words[1], words, Effect::modifies_if);
}

/// XADD and XTRIM. The source has made the trimming exact, but leaves in a LIMIT that only a
/// replica would accept with that.
void KeyChanges::add_to_stream(const CommandFacts& command, aof::Words words) {
  rewritten_.assign(words.begin(), words.begin() + 2);
  bool is_trimmed_by_id = false;
  std::size_t at = 2;
  for (; at + 1 < words.size(); ++at) {
    const auto is = [word = words[at]](std::string_view option) {
      return equals_ignoring_case(word, option);
    };
    if (is("MAXLEN") || is("MINID")) {
      if (words[at + 1] == "~") return recopy(words[1]);
      is_trimmed_by_id = is("MINID");
      rewritten_.push_back(words[at]);
      at += words[at + 1] == "=" && at + 2 < words.size() ? 2 : 1;
      rewritten_.push_back(words[at]);
    } else if (is("LIMIT")) {
      ++at;
    } else if (is("DELREF") || is("ACKED")) {
      return recopy(words[1]);
    } else if (!is("NOMKSTREAM") && !is("KEEPREF")) {
      break;
    }
  }
  rewritten_.insert(rewritten_.end(), words.begin() + static_cast<std::ptrdiff_t>(at), words.end());
  forward(command, words[1], rewritten_, Effect::modifies);
  // Redis 8.8.0 passes some of these on with another id than the one that it trimmed to.
  if (is_trimmed_by_id) recopy(words[1], Need::if_small);
}

void KeyChanges::modify_groups(const CommandFacts& command, aof::Words words) {
  const std::vector<std::string_view> keys = keys_in(words, command.keys);
  if (keys.empty()) return pass_over_keyless(words[0]);
  forward(command, keys.front(), words, Effect::modifies);
  if (selects_type(mirror_->conversion.selection, ValueType::stream))
    recopy(keys.front(), Need::if_small);
}

void KeyChanges::copy(aof::Words words) {
  std::uint32_t db = writer_->place().db;
  for (std::size_t at = 3; at + 1 < words.size(); ++at) {
    if (equals_ignoring_case(words[at], "DB")) db = database_named(words[at + 1]);
  }
  writer_->recopy(db, words[2]);
}

/// The command does not say which element moved. In a reliable queue, the list that it leaves is
/// the long one, and the one that it joins is short.
void KeyChanges::move_element(const CommandFacts& command, aof::Words words) {
  if (words[1] == words[2]) return forward(command, words[1], words, Effect::modifies);
  const bool is_from_left = words.size() > 3 && equals_ignoring_case(words[3], "LEFT");
  forward({is_from_left ? "LPOP" : "RPOP", words[1]}, Effect::modifies);
  recopy(words[2]);
}

void KeyChanges::apply_unlisted(aof::Words words) {
  if (const aof::ModuleCommand* command = aof::find_module_command(words[0]);
      command != nullptr && words.size() > 1) {
    return apply_module_command(*command, words);
  }
  rewritten_ = {"COMMAND", "GETKEYS"};
  rewritten_.insert(rewritten_.end(), words.begin(), words.end());
  SourceNode& node = mirror_->source.master_of(shard_);
  net::Calls calls = node.calls_in(0);
  calls.add(rewritten_);
  const net::KeptReply reply = calls.finish().front();
  if (net::is_passing_refusal(reply.view()) || reply.view().error_code() == "NOPERM") {
    throw node.refusal(reply.view(), "to tell the keys of " + quote(words[0]));
  }
  const std::vector<net::ReplyView> keys = reply.view().items();
  if (keys.empty()) return pass_over_keyless(words[0]);
  for (const net::ReplyView key : keys) recopy(key.text());
}

/// A time series is not read again without need: its DUMP leaves out the rules that tie it to
/// others.
void KeyChanges::apply_module_command(const aof::ModuleCommand& command, aof::Words words) {
  const bool is_series = command.type == aof::module_type::time_series;
  const bool is_selected = mirror_->covered.covers_type(command.type);
  const bool can_forward = (is_selected || mirror_->conversion.dropped_modules.empty()) &&
                           !mirror_->target.facts.is_proxy;
  const std::vector<std::string_view> keys = keys_in(words, command.keys);
  if (command.effect == aof::ModuleCommand::Effect::creates_rule && keys.size() == 2 &&
      is_selected && selects_db(mirror_->conversion.selection, writer_->place().db)) {
    mirror_->see_rule(keys[0], keys[1]);
  }
  const auto forward_for = [&](std::string_view key, aof::Words part) {
    writer_->forward(key, part, Effect::modifies, ValueType::module);
    if (!is_series && is_selected) recopy(key, Need::if_small);
  };
  if (can_forward && command.takes_triples()) {
    for (std::size_t at = 1; at + 2 < words.size(); at += 3) {
      forward_for(words[at], std::array{words[0], words[at], words[at + 1], words[at + 2]});
    }
  } else if (can_forward && (keys.size() == 1 || (is_series && !keys.empty()))) {
    forward_for(keys.front(), words);
  } else {
    for (const std::string_view key : keys) recopy(key);
  }
}

void KeyChanges::pass_over_keyless(std::string_view name) {
  const Conversion& conversion = mirror_->conversion;
  const bool is_of_module = name.find('.') != std::string_view::npos;
  const bool may_lose = std::ranges::count(conversion.allowed_losses, LossKind::modules) != 0 ||
                        std::ranges::count(conversion.dropped_modules, "all") != 0;
  if (!is_of_module || !may_lose) {
    throw Error{ErrorKind::unsupported,
                "the source ran " + quote(name) +
                    ", which names no key, so its effect cannot be carried over"}
        .with_advice(is_of_module
                         ? phrase("run it on the target yourself, and carry on with {}",
                                  Remedy{Remedy::allowed_losses, "modules"})
                         : phrase("start afresh with {} {}", Remedy{Remedy::on_conflict, "replace"},
                                  Remedy::deletes_extra));
  }
  if (!passed_over_.insert(to_upper(name)).second) return;
  conversion.on_loss({.kind = LossKind::modules,
                      .name = std::string{name.substr(0, name.find('.'))},
                      .what = "the effect of " + quote(name)});
}

}  // namespace rdbkit::jobs
