#include "jobs/live/live_inputs.hpp"

#include <atomic>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "jobs/live/held_keys.hpp"
#include "jobs/live/key_fetcher.hpp"
#include "libcore/base/stop.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/key_filter.hpp"
#include "libcore/flow/seen_keys.hpp"
#include "net/info_text.hpp"
#include "net/key_scanner.hpp"

namespace rdbkit::jobs {
namespace {

class LiveInput final : public Input {
 public:
  using Open = std::function<std::unique_ptr<ByteSource>(const std::stop_token&)>;

  LiveInput(std::string name, Open open) : name_(std::move(name)), open_(std::move(open)) {}

  const std::string& name() const override { return name_; }
  std::unique_ptr<ByteSource> read_from(std::uint64_t /*offset*/,
                                        const std::stop_token& stop) const override {
    return open_(stop);
  }

 private:
  std::string name_;
  Open open_;
};

class SnapshotBytes final : public ByteSource {
 public:
  SnapshotBytes(std::shared_ptr<net::ReplicaLink> link, std::stop_token stop)
      : link_(std::move(link)), stop_(std::move(stop)) {}

  std::size_t read(std::span<char> buffer) override {
    while (!is_cancelled_) {
      throw_if_stopped(stop_);
      if (const std::optional<std::size_t> size = link_->read_snapshot(buffer)) return *size;
    }
    return 0;
  }
  bool may_wait() const override { return true; }
  void cancel() override { is_cancelled_ = true; }

 private:
  std::shared_ptr<net::ReplicaLink> link_;
  std::stop_token stop_;
  std::atomic<bool> is_cancelled_ = false;
};

/// Scans a little further whenever its reader has had all the bytes so far.
class ScannedBytes final : public ByteSource {
 public:
  ScannedBytes(const LiveAccess& access, const net::Endpoint& endpoint, std::string name)
      : name_(std::move(name)),
        node_(access, endpoint),
        fetcher_(node_, access.warnings),
        writer_(bytes_, node_.facts().server, writer_options_like(node_.facts())) {
    if (const auto used = net::info_field(node_.facts().info, "used_memory"))
      writer_.aux("used-mem", *used);
    write_libraries();
    choose_databases();
  }

  std::size_t read(std::span<char> buffer) override {
    if (taken_ == bytes_.size()) {
      bytes_.clear();
      taken_ = 0;
    }
    try {
      while (bytes_.size() == 0 && !has_ended_) scan_further();
    } catch (Error& error) {
      error.in_file(name_);
      throw;
    }
    const std::size_t size = bytes_.read_at(taken_, buffer);
    taken_ += size;
    return size;
  }
  bool may_wait() const override { return true; }
  void cancel() override { has_ended_ = true; }

 private:
  void warn(const std::string& what) const { node_.access().warnings.warn(name_ + ": " + what); }

  void write_libraries() {
    const auto libraries = node_.list_libraries();
    if (!libraries) return warn("it denies FUNCTION LIST, so any function libraries are left out");
    for (const std::string& code : *libraries) writer_.function_library(code);
  }

  void choose_databases() {
    const KeySelection& selection = node_.access().selection;
    const auto databases = net::list_databases(node_.dispatcher(), 0);
    if (!databases && selection.databases.empty()) {
      warn("it denies INFO and SELECT, so only database 0 is read");
    }
    for (const std::uint32_t db : databases.value_or(
             selection.databases.empty() ? std::vector<std::uint32_t>{0} : selection.databases)) {
      if (selects_db(selection, db)) databases_left_.insert(databases_left_.begin(), db);
    }
  }

  void scan_further() {
    if (!unread_.empty()) {
      const std::size_t size = fetcher_.group_size(unread_);
      fetcher_.fetch(databases_left_.back(), unread_.first(size), writer_);
      unread_ = unread_.subspan(size);
    } else if (databases_left_.empty()) {
      finish();
    } else {
      list_next_keys(databases_left_.back());
    }
  }

  void list_next_keys(std::uint32_t db) {
    const KeySelection& selection = node_.access().selection;
    if (!scanner_) scanner_.emplace(node_.dispatcher(), 0, db, selection.patterns);
    std::optional<std::vector<std::string>> names = scanner_->next();
    if (!names) {
      scanner_.reset();
      seen_ = {};
      return databases_left_.pop_back();
    }
    std::erase_if(*names, [&](const std::string& name) {
      return !selects_name(selection, name) || !seen_.add(db, name);
    });
    listed_ = fetcher_.weigh(db, *names);
    unread_ = listed_;
  }

  /// A connection that the server closes between two requests is opened again. After a restart the
  /// cursor would mean something else, and keys would be missed.
  void finish() {
    const net::KeptReply info = node_.call({"INFO", "server"});
    if (net::info_field(info.view().text(), "run_id").value_or("") != node_.facts().run_id()) {
      throw Error{ErrorKind::system, "the server restarted during the scan"}.as_transient();
    }
    writer_.finish();
    has_ended_ = true;
  }

  std::string name_;
  SourceNode node_;
  KeyFetcher fetcher_;
  Spool bytes_{4 * mib};
  std::uint64_t taken_ = 0;
  rdb::Writer writer_;

  /// The last one is being scanned.
  std::vector<std::uint32_t> databases_left_;
  std::optional<net::KeyScanner> scanner_;
  SeenKeys seen_;
  std::vector<WeighedKey> listed_;
  std::span<const WeighedKey> unread_;
  std::atomic<bool> has_ended_ = false;
};

}  // namespace

std::shared_ptr<const Input> snapshot_input(std::shared_ptr<net::ReplicaLink> link,
                                            std::string name) {
  return std::make_shared<LiveInput>(std::move(name),
                                     [link = std::move(link)](const std::stop_token& stop) {
                                       return std::make_unique<SnapshotBytes>(link, stop);
                                     });
}

std::shared_ptr<const Input> scan_input(const LiveAccess& access, net::Endpoint endpoint,
                                        std::string name) {
  LiveInput::Open open = [&access, endpoint = std::move(endpoint),
                          name](const std::stop_token& /*stop*/) {
    return std::make_unique<ScannedBytes>(access, endpoint, name);
  };
  return std::make_shared<LiveInput>(std::move(name), std::move(open));
}

}  // namespace rdbkit::jobs
