#include "tools/convert/account_report.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "libcore/base/output_paths.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/side_file.hpp"

namespace rdbkit::tools {
namespace {

using AccountJson = nlohmann::ordered_json;

std::string account_text(const Account& account, const AccountReport::Figures& figures) {
  std::string text = fmt::format("For {}, as {} at {}:\n", account.target.title,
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
  for (const LossTotal& total : account.losses) {
    text += fmt::format("\n  {}: {}", name_of(total.kind), counted(total.count, "loss", "losses"));
  }
  if (const auto& eviction = account.eviction) {
    text += fmt::format("\n  {}: used_memory {} before, {} after, of {}", eviction->policy,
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
  for (const std::string& index : account.search_indexes) {
    text += "\n  defines the search index " + quote(index);
  }
  for (const std::string& index : account.dropped_search_indexes) {
    text += "\n  dropped the search index " + quote(index);
  }
  return text;
}

AccountJson names_json(const std::vector<std::string>& names) {
  AccountJson list = AccountJson::array();
  for (const std::string& name : names) list.push_back(printable(name));
  return list;
}

AccountJson losses_json(const std::vector<LossTotal>& losses) {
  AccountJson by_kind = AccountJson::object();
  for (const LossTotal& total : losses) {
    AccountJson examples = AccountJson::array();
    for (const Loss& loss : total.examples) {
      examples.push_back({{"database", loss.db ? AccountJson(*loss.db) : AccountJson()},
                          {"name", printable(loss.name)},
                          {"what", loss.what}});
    }
    by_kind[std::string{name_of(total.kind)}] = {{"count", total.count}, {"examples", examples}};
  }
  return by_kind;
}

AccountJson account_json(const Account& account) {
  AccountJson json{{"target", account.target.id},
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
                   {"search_indexes", names_json(account.search_indexes)},
                   {"dropped_search_indexes", names_json(account.dropped_search_indexes)},
                   {"damage", AccountJson::array()}};
  for (const LostRange& range : account.damage) {
    json["damage"].push_back({{"file", printable(range.file)},
                              {"begin", range.begin},
                              {"end", range.end},
                              {"cause", range.cause}});
  }
  if (const auto& eviction = account.eviction) {
    json["eviction"] = {{"policy", eviction->policy},
                        {"maxmemory", eviction->maxmemory},
                        {"used_memory_before", eviction->memory_before},
                        {"used_memory_after", eviction->memory_after},
                        {"lacks_history", eviction->lacks_history}};
  }
  return json;
}

/// --stats replaces its file without --force, so that must hold an earlier account or nothing. In
/// `--stats a.rdb b.rdb`, the first was meant as a source.
void check_is_old_account(const std::filesystem::path& path) {
  if (is_open_stream(path)) return;
  if (std::error_code absent; is_directory(path, absent)) {
    throw Error{ErrorKind::usage, "it is a directory"}.in_file(path.string());
  }
  const std::string start = start_of_file(path);
  const bool is_account = start.starts_with("{\n  \"target\": ") &&
                          start.find("\n  \"written\": ") != std::string::npos;
  if (start.empty() || is_account) return;
  throw Error(ErrorKind::usage, "it holds something other than an earlier account")
      .in_file(path.string())
      .with_advice("give --stats the name of a new file");
}

}  // namespace

void declare_stats_option(Command& command, std::filesystem::path& stats_file) {
  command.section("The account");
  command.text("--stats", "FILE", stats_file, "Also write the closing account as JSON.");
}

AccountReport::AccountReport(std::filesystem::path stats_file,
                             const std::vector<std::filesystem::path>& outputs,
                             Invocation& invocation)
    : stats_file_(std::move(stats_file)), invocation_(&invocation) {
  if (stats_file_.empty()) return;
  for (const std::filesystem::path& output : outputs) {
    const bool share_a_stream = is_standard_output(stats_file_) && is_standard_output(output);
    if (share_a_stream || (!output.empty() && will_lie_within(stats_file_, output))) {
      throw Error{ErrorKind::usage, "--stats needs a path apart from the output"};
    }
  }
  check_side_file({.path = stats_file_, .replace = true}, invocation.shared().sources);
  check_is_old_account(stats_file_);
}

void AccountReport::add_figure(std::string name, std::uint64_t value) {
  figures_.emplace_back(std::move(name), value);
}

void AccountReport::add_statistic(std::string name, std::uint64_t value) {
  statistics_.emplace_back(std::move(name), value);
}

void AccountReport::write_stats(const Account& account) const {
  if (stats_file_.empty()) return;
  AccountJson json = account_json(account);
  for (const auto& [name, value] : figures_) json[name] = value;
  for (const auto& [name, value] : statistics_) json[name] = value;
  write_side_file({.path = stats_file_, .replace = true, .access = account.access},
                  json.dump(2, ' ', false, AccountJson::error_handler_t::replace) + '\n',
                  invocation_->context());
}

ExitStatus AccountReport::publish(const Account& account) {
  invocation_->console().end_progress();
  invocation_->console().note(account_text(account, figures_));
  write_stats(account);
  return account.damage.empty() ? ExitStatus::done : ExitStatus::salvaged;
}

}  // namespace rdbkit::tools
