#include "tools/convert/account_report.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "libcore/base/text.hpp"
#include "tools/cli/output_choice.hpp"
#include "tools/cli/session.hpp"
#include "tools/report/readable.hpp"

namespace rdbkit::tools {
namespace {

using AccountJson = nlohmann::ordered_json;

std::string account_text(const rdb::Account& account, const AccountReport::Figures& figures) {
  std::string text = fmt::format("For {}, as {} at {}:\n", account.target.title(),
                                 role_word(account.role), readable_time(account.now));
  text += fmt::format("  {} read, {} written, {} expired, {} evicted, {} filtered, {} lost",
                      counted(account.read, "key"), readable_count(account.written),
                      readable_count(account.expired), readable_count(account.evicted),
                      readable_count(account.filtered), readable_count(account.lost));
  if (account.duplicates != 0) text += ", " + counted(account.duplicates, "duplicate");
  for (const auto& [name, value] : figures) {
    if (value != 0) text += fmt::format(", {} {}", readable_count(value), name);
  }
  if (account.expired_fields != 0) {
    text += fmt::format("\n  {} expired", counted(account.expired_fields, "hash field"));
  }
  for (const rdb::LossKind kind : rdb::all_loss_kinds) {
    if (const std::uint64_t count = account.losses.count(kind); count != 0) {
      text += fmt::format("\n  {}: {}", name_of(kind), counted(count, "loss", "losses"));
    }
  }
  if (const auto& eviction = account.eviction) {
    text += fmt::format("\n  {}: used_memory {} before, {} after, of {}", name_of(eviction->policy),
                        readable_size(eviction->memory_before),
                        readable_size(eviction->memory_after), readable_size(eviction->maxmemory));
  }
  if (account.is_for_any_writer) {
    text +=
        "\n  the log names no writer, so this also suits each later server that could have written "
        "it";
  }
  for (const std::string& module : account.modules_needed) {
    text += "\n  the server needs the module that provides the type " + module;
  }
  return text;
}

void warn_of_eviction(const rdb::Account& account, Console& console) {
  if (!account.eviction) return;
  if (account.eviction->lacks_history && account.evicted != 0) {
    console.warn(fmt::format(
        "the source has no access history for {}, so the victims are arbitrary; a dump has it only "
        "if it was saved under a policy of that kind",
        name_of(account.eviction->policy)));
  }
  if (account.target.borrows_memory_model()) {
    console.warn(fmt::format("memory on {} is estimated with the model of {}",
                             account.target.title(), account.target.memory_measured_on));
  }
}

void warn_of_age(const rdb::Account& account, Console& console) {
  if (account.expired * 2 <= account.read - account.filtered) return;
  const bool has_age = account.saved_at && *account.saved_at < account.now;
  console.warn(fmt::format(
      "most of the keys ({}) had expired{}; --ttl-shift {} keeps them",
      readable_share(account.expired, account.read - account.filtered),
      has_age ? ", " + readable_duration_ms(account.now - *account.saved_at) + " after saving" : "",
      account.saved_at ? "auto" : "DURATION"));
}

void warn_of_databases(const rdb::Account& account, const Config& config, Console& console) {
  if (account.highest_db < Profile{account.target, config}.database_count()) return;
  console.warn(
      fmt::format("the result uses database {}, so its server needs 'databases {}' or more",
                  account.highest_db, std::uint64_t{account.highest_db} + 1));
}

void warn_of_damage(const rdb::Account& account, Console& console) {
  for (const LostRange& range : account.damage) {
    const std::string place = range.begin == range.end
                                  ? fmt::format("offset {}", range.begin)
                                  : fmt::format("skipped bytes {}-{} ({})", range.begin, range.end,
                                                readable_size(range.end - range.begin));
    console.warn(fmt::format("{}: {}: {}", printable(range.file), place, range.cause));
  }
}

AccountJson losses_json(const rdb::LossLedger& losses) {
  AccountJson by_kind = AccountJson::object();
  for (const rdb::LossKind kind : rdb::all_loss_kinds) {
    if (losses.count(kind) == 0) continue;
    AccountJson examples = AccountJson::array();
    for (const rdb::Loss& loss : losses.examples(kind)) {
      examples.push_back({{"database", loss.db ? AccountJson(*loss.db) : AccountJson()},
                          {"name", printable(loss.name)},
                          {"what", loss.what}});
    }
    by_kind[std::string{name_of(kind)}] = {{"count", losses.count(kind)}, {"examples", examples}};
  }
  return by_kind;
}

AccountJson account_json(const rdb::Account& account) {
  AccountJson json{{"target", account.target.exact_name()},
                   {"role", role_word(account.role)},
                   {"now", iso_time(account.now)},
                   {"read", account.read},
                   {"written", account.written},
                   {"expired", account.expired},
                   {"evicted", account.evicted},
                   {"filtered", account.filtered},
                   {"lost", account.lost},
                   {"duplicates", account.duplicates},
                   {"expired_fields", account.expired_fields},
                   {"losses", losses_json(account.losses)},
                   {"modules_needed", account.modules_needed},
                   {"damage", AccountJson::array()}};
  for (const LostRange& range : account.damage) {
    json["damage"].push_back({{"file", printable(range.file)},
                              {"begin", range.begin},
                              {"end", range.end},
                              {"cause", range.cause}});
  }
  if (const auto& eviction = account.eviction) {
    json["eviction"] = {{"policy", std::string{name_of(eviction->policy)}},
                        {"maxmemory", eviction->maxmemory},
                        {"used_memory_before", eviction->memory_before},
                        {"used_memory_after", eviction->memory_after},
                        {"lacks_history", eviction->lacks_history}};
  }
  return json;
}

}  // namespace

AccountReport::AccountReport(const EditOptions& options, Session& session) : session_(&session) {
  if (options.stats_file.empty()) return;
  // A job that runs again replaces its figures.
  const OutputChoice choice{options.stats_file, true};
  check_output(choice, session.options().sources);
  check_is_old_account(choice.path);
  stats_ = std::make_unique<OutputFile>(session.environment().files, choice.path,
                                        output_options(choice, session));
}

void AccountReport::add_figure(std::string name, std::uint64_t value) {
  figures_.emplace_back(std::move(name), value);
}

void AccountReport::write_stats(const rdb::Account& account) {
  if (!stats_) return;
  AccountJson json = account_json(account);
  for (const auto& [name, value] : figures_) json[name] = value;
  for (const auto& [name, value] : statistics_) json[name] = value;
  stats_->write(json.dump(2, ' ', false, AccountJson::error_handler_t::replace) + '\n');
  stats_->commit();
}

ExitStatus AccountReport::publish(const rdb::Account& account) {
  Console& console = session_->console();
  console.end_progress();
  warn_of_damage(account, console);
  warn_of_eviction(account, console);
  warn_of_age(account, console);
  warn_of_databases(account, session_->options().config, console);
  console.note(account_text(account, figures_));
  write_stats(account);
  return account.damage.empty() ? ExitStatus::done : ExitStatus::salvaged;
}

}  // namespace rdbkit::tools
