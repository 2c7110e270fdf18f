#include "jobs/source/job.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "jobs/source/cancellable_sink.hpp"
#include "jobs/source/live_sources.hpp"
#include "jobs/source/open_source.hpp"
#include "libcore/base/phrase_format.hpp"
#include "net/connection_options.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

std::optional<Server> server_if_named(const std::string& name) {
  return name.empty() ? std::nullopt : std::optional{parse_server(name)};
}

void check_source_name(const std::string& name) {
  if (name.find('\0') != std::string::npos)
    throw Error{ErrorKind::usage, "a path cannot hold a zero byte"}.in_file(name);
  if (url_of_source(name)) return;
  // The error from opening a URL as a file would repeat it, with any password in it.
  if (std::error_code absent;
      name.find("://") != std::string::npos && !std::filesystem::exists(name, absent)) {
    throw Error{ErrorKind::system, "cannot open a source that is such a URL"}.with_advice(
        "a server's starts with redis://, rediss://, unix:// or redis+sentinel://; pipe a file "
        "from elsewhere into the source -");
  }
}

Context checked(Context context) {
  if (context.clock != nullptr && context.files != nullptr) return context;
  throw Error{ErrorKind::usage, "a Context needs a clock and a file system"};
}

void check_request(const JobRequest& request) {
  std::ranges::for_each(request.sources, check_source_name);
  if (const Moment& now = request.target.now; now.time != 0 && now.kind != Moment::Kind::fixed) {
    throw Error{ErrorKind::usage,
                phrase("{} has a time, but its kind is not `fixed`", Remedy::now)};
  }
  if (request.sources.empty()) throw Error{ErrorKind::usage, "there is no source to read"};
  if (std::ranges::count(request.sources, "-") > 1) {
    throw Error{ErrorKind::usage, "standard input can be read only once"};
  }
  check_live_options(request.sources, request.source);
  const CutPoints& cuts = request.source.cuts;
  if (cuts.skips_every_match && cuts.skip_commands.empty()) {
    throw Error{ErrorKind::usage,
                phrase("{} needs {}", Remedy::skips_every_match, Remedy::skip_commands)};
  }
}

/// With a target, `databases` is that server's and not the writer's. A replay that went by it would
/// skip a SELECT and mix two databases. The conversion refuses or moves the one that is too high.
Config config_for_replay(const JobOptions& options) {
  const bool has_target = options.purpose == Purpose::restoring ||
                          (options.purpose == Purpose::writing && options.target);
  if (!has_target || !options.config.get("databases")) return options.config;
  return Config{options.config}.set("databases", std::to_string(INT32_MAX));
}

std::vector<ConnectionOptions> connections_for(const JobRequest& request) {
  const ConnectionOptions usual =
      net::asking_once(request.source.live.connection.value_or(ConnectionOptions{}));
  // A restore checks them itself, since they may be meant for its target.
  if (request.purpose != Purpose::restoring)
    net::check_connection_options(usual, any_uses_tls(request.sources));
  std::vector<ConnectionOptions> connections(request.sources.size(), usual);
  if (request.other_connection == nullptr) return connections;
  net::check_connection_options(*request.other_connection, any_uses_tls(request.sources));
  std::fill(connections.begin() + static_cast<std::ptrdiff_t>(request.other_connection_from),
            connections.end(), net::asking_once(*request.other_connection));
  return connections;
}

aof::PartRule part_rule_for(const JobRequest& request) {
  if (request.source.accepts_part) return aof::PartRule::accept;
  return request.purpose == Purpose::reading ? aof::PartRule::warn : aof::PartRule::refuse;
}

}  // namespace

JobOptions::JobOptions(const JobRequest& request)
    : purpose(request.purpose),
      sources(request.sources),
      target(server_if_named(request.target.server)),
      written_by(server_if_named(request.source.written_by)),
      config(request.target.config),
      role(
          request.target.role.value_or(purpose == Purpose::reading ? Role::replica : Role::master)),
      now(request.target.now),
      selection(request.source.keys),
      seed(request.source.seed),
      needs_all_slots(request.source.needs_all_slots),
      live(request.source.live) {
  check_request(request);
  selection = selection_with_url_database(sources, std::move(selection));
  connections = connections_for(request);
  // Only a scan can keep to a rate.
  if (live.rate != 0) live.via = Via::scan;
}

Job::Job(const JobRequest& request, Context context)
    : options_(request),
      context_(checked(std::move(context))),
      stop_(context_.stop),
      progress_(std::make_unique<ProgressMeter>([this](const Progress& now) { report(now); },
                                                stop_.token())),
      executor_(context_.threads),
      started_at_(options_.now.kind == Moment::Kind::fixed ? options_.now.time : clock().now()) {
  open_options_.config = config_for_replay(options_);
  open_options_.written_by = options_.written_by;
  if (options_.now.kind != Moment::Kind::saved) open_options_.now = started_at_;
  open_options_.sees_past_fields = request.edits != nullptr && request.edits->ttl.any();
  open_options_.is_audit = options_.purpose == Purpose::reading;
  open_options_.applies_peer_writes = request.source.applies_peer_writes;
  open_options_.salvage = request.source.salvage;
  open_options_.parts = part_rule_for(request);
  open_options_.cuts = request.source.cuts;
  open_options_.key_format = request.source.key_format;
  open_options_.seed = options_.seed;
  open_options_.members = request.source.members;
  open_options_.diagnostics = Diagnostics{[this](const Phrase& warning) { warn(warning); }};
  open_options_.progress = progress_.get();
  open_options_.executor = &executor_;

  for (const std::string& warning : options_.config.warnings()) warn(warning);
  note_borrowed_row(options_.target);
  note_borrowed_row(options_.written_by);
  progress_->begin(Progress::Step::reading);
}

Job::~Job() = default;

void Job::report(const Progress& progress) const {
  const std::lock_guard lock{calling_};
  try {
    if (context_.on_progress) call_back([&] { context_.on_progress(progress); });
  } catch (const ThrownByCaller&) {
    stop_.request_because_of(std::current_exception());
    throw;
  }
}

void Job::warn(const Phrase& warning) const {
  const std::lock_guard lock{calling_};
  if (context_.on_warning) call_back([&] { context_.on_warning(warning); });
}

void Job::note(const Phrase& note) const {
  const std::lock_guard lock{calling_};
  if (context_.on_note) call_back([&] { context_.on_note(note); });
}

std::size_t Job::count_shards() {
  if (!shards_.empty()) return shards_.size();
  live_sources_.resize(options_.sources.size());
  shards_ = aof::locate_sources(options_.sources, open_options_,
                                [this](std::size_t source) { return locate_live_source(source); });
  // With several shards, the next one needs the memory of the last.
  open_options_.abandon_memory = context_.exits_afterwards && shards_.size() == 1;
  if (judges_shards_ && (shards_.size() > 1 || options_.needs_all_slots)) {
    coverage_ = std::make_unique<ShardCoverage>();
  }
  return shards_.size();
}

std::vector<LiveServer*> Job::live_sources() const {
  std::vector<LiveServer*> servers;
  for (const std::unique_ptr<LiveServer>& server : live_sources_) {
    if (server) servers.push_back(server.get());
  }
  return servers;
}

LiveAccess Job::access_to(std::size_t source) const {
  return {.route = {url_of_source(options_.sources.at(source)).value(),
                    options_.connections[source], Remedy::source_password},
          .options = options_.live,
          .selection = options_.selection,
          .written_by = options_.written_by,
          .stop = stop_.token(),
          .warnings = diagnostics(),
          .notes = Diagnostics{[this](const Phrase& text) { note(text); }}};
}

std::vector<aof::SourceLocation> Job::locate_live_source(std::size_t source) {
  const auto url = url_of_source(options_.sources[source]);
  if (!url) return {};
  net::warn_if_unverified(*url, options_.connections[source], diagnostics());
  LiveServer& server = *(live_sources_[source] = std::make_unique<LiveServer>(access_to(source)));
  check_url_database(server);
  if (const auto doubt = server.find_doubt()) warn(*doubt);
  // With another target, the job's settings are that server's.
  if (source == 0 && !options_.target && options_.purpose != Purpose::restoring) {
    options_.config = with_settings_of(server, options_.config);
    if (options_.purpose == Purpose::reading && !options_.config.get("cluster-enabled")) {
      options_.config.set("cluster-enabled", server.is_cluster() ? "yes" : "no");
    }
    if (options_.purpose == Purpose::reading && !server.facts().tells_settings) {
      note(
          phrase("The server denies CONFIG GET, so its settings are taken to be the defaults, or "
                 "what {} and {} give.",
                 Remedy::setting, Remedy::config));
    }
  }
  return locate_live_shards(server);
}

const Config& Job::learn_config() {
  if (url_of_source(options_.sources.front())) count_shards();
  return options_.config;
}

aof::SourceFiles Job::open_files(std::size_t shard) const {
  aof::SourceLocation& location = shards_.at(shard);
  return aof::open_source_files(
      std::exchange(location, {.name = location.name, .source = location.source}), open_options_);
}

std::unique_ptr<KeySource> Job::open(std::size_t shard) const {
  return open_source(open_files(shard), open_options_);
}

UnixMs Job::now_for(const SourceInfo& source) const {
  const Moment::Kind choice = options_.now.kind;
  const bool reads_a_dump = options_.purpose == Purpose::reading && source.kind == SourceKind::dump;
  if (choice == Moment::Kind::automatic && reads_a_dump) {
    return source.saved_at.value_or(started_at_);
  }
  if (choice != Moment::Kind::saved) return started_at_;
  if (source.saved_at) return *source.saved_at;
  throw Error(ErrorKind::usage, "it does not record when it was saved")
      .in_file(source.file.name)
      .with_advice(phrase("give a time with {}", Remedy::now));
}

void Job::drain(KeySource& source, KeySink& sink) const {
  // A dump notices a request to stop as it reads its file. A replayed log reads nothing more.
  CancellableSink cancellable{progress_.get(), sink};
  KeySink& first = source.info().kind == SourceKind::dump ? sink : cancellable;
  coverage_ ? coverage_->drain(source, first) : source.drain_into(first);
}

void Job::leave_shards_unjudged() {
  if (options_.needs_all_slots) {
    throw Error(ErrorKind::usage, phrase("{} is for shards, and these sources are not shards",
                                         Remedy::needs_all_slots));
  }
  judges_shards_ = false;
}

bool Job::warn_of_doubtful_shards() const {
  if (!coverage_ || coverage_->source_count() != shards_.size()) return false;
  const std::vector<std::string> doubts = coverage_->doubts();
  for (const std::string& doubt : doubts) warn(doubt);
  return !doubts.empty();
}

void Job::note_borrowed_row(const std::optional<Server>& server) {
  if (server && server->borrows_row() && noted_servers_.insert(server->exact_name()).second) {
    note(describe_borrowed_row(*server));
  }
}

std::span<KeySource* const> Job::open_sources() {
  count_shards();
  // A server may wait some seconds before it forks, so let a cluster's masters wait together.
  for (LiveServer* server : live_sources()) {
    for (std::size_t shard = 0; shard < server->shards().size(); ++shard) server->prepare(shard);
  }
  for (std::size_t shard = 0; shard < count_shards(); ++shard) adopt(open(shard));
  return source_pointers_;
}

void Job::adopt(std::unique_ptr<KeySource> source) {
  note_borrowed_row(identify_writer(source->info()));
  source_pointers_.push_back(sources_.emplace_back(std::move(source)).get());
}

void Job::close_sources() {
  source_pointers_.clear();
  sources_.clear();
}

UnixMs Job::now() const {
  UnixMs latest = sources_.empty() ? started_at_ : INT64_MIN;
  for (const auto& source : sources_) latest = std::max(latest, now_for(source->info()));
  return latest;
}

FileAccess Job::access() const {
  if (sources_.empty()) return {};
  FileAccess access = sources_.front()->info().file.access;
  for (const auto& source : sources_) access.mode &= source->info().file.access.mode;
  return access;
}

}  // namespace rdbkit::jobs
