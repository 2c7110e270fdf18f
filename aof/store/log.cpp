#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <cerrno>

#include "aof/log/log_output.hpp"
#include "aof/store/appender.hpp"
#include "aof/store/recovery.hpp"
#include "libcore/base/descriptor.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/base/output_paths.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/flow/role_filter.hpp"
#include "rdb/store/keyspace_source.hpp"
#include "rdb/store/payload_codec.hpp"
#include "rdbkit/aof.hpp"

namespace rdbkit::aof {
namespace {

namespace fs = std::filesystem;

/// Keeps a second engine from mixing its records with ours. The lock is released when the
/// descriptor is closed or the process ends.
Descriptor lock_directory(const fs::path& path) {
  Descriptor directory{::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
  if (!directory.is_open()) throw Error::from_errno(errno, "open", path.string());
  if (::flock(directory.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw Error{ErrorKind::system, "another engine has this log open"}.in_file(path.string());
  }
  return directory;
}

BaseForm base_form_of(const Keyspace& keyspace) {
  return keyspace.settings().aof_use_rdb_preamble ? BaseForm::rdb : BaseForm::resp;
}

void write_base(const Keyspace& keyspace, ByteSink& out, Executor& executor) {
  const UnixMs now = keyspace.clock().now();
  const Settings& settings = keyspace.settings();
  BaseWriter base{out,
                  base_form_of(keyspace),
                  keyspace.profile(),
                  {.saved_at = now,
                   .compress = settings.rdbcompression,
                   .checksum = settings.rdbchecksum,
                   .executor = &executor},
                  [](const KeyHeader& header, const std::string& what) {
                    throw Error{ErrorKind::unsupported, "commands cannot express " + what}
                        .in_key(std::string{header.name})
                        .with_advice("set `aof-use-rdb-preamble yes`");
                  }};
  RoleFilter live{keyspace.role(), now, base.keys()};
  rdb::KeyspaceSource{keyspace}.drain_into(live);
  base.finish();
}

}  // namespace

class Log::State {
 public:
  State(Keyspace& keyspace, const fs::path& directory)
      : keyspace_(&keyspace),
        files_(&keyspace.file_system()),
        directory_(fs::absolute(directory)),
        name_(keyspace.settings().appendfilename) {
    std::error_code absent;
    const bool is_new = create_unless_present();
    lock_ = lock_directory(directory_);
    if (!fs::exists(manifest_path(), absent)) {
      throw Error{ErrorKind::usage,
                  "this directory is not empty, yet has no " + name_ + ".manifest"}
          .in_file(directory_.string())
          .with_advice(phrase("check `appendfilename`; `{} {}` replaces a lost manifest",
                              Remedy::rewrite_log, Remedy::salvage));
    }
    keyspace.set_payload_codec(rdb::payload_codec());
    is_new ? append_to(PartName{name_}.file().name, 0) : recover_and_append();
  }

  State(const State&) = delete;
  State& operator=(const State&) = delete;

  ~State() {
    if (keyspace_->propagation().sink() == appender_.get())
      keyspace_->propagation().set_sink(nullptr);
    try {
      appender_->sync();
    } catch (const std::exception&) {
      // A destructor cannot report a failure. A caller who wants to know calls Log::sync() first.
    }
  }

  const Recovery& recovery() const { return recovery_; }
  Appender& appender() { return *appender_; }

  /// The manifest's rename is the one step that switches from the old files to the new.
  void rewrite() {
    const std::uint64_t sequence = highest_sequence() + 1;
    const bool is_dump = base_form_of(*keyspace_) == BaseForm::rdb;
    Manifest manifest;
    manifest.base = PartName{name_, sequence,
                             is_dump ? PartName::Kind::dump_base : PartName::Kind::command_base}
                        .file();
    manifest.increments = {PartName{name_, sequence}.file()};

    Executor executor;
    OutputFile base{
        *files_, directory_ / manifest.base->name, {.access = access_, .executor = &executor}};
    write_base(*keyspace_, base, executor);
    base.commit();
    OutputFile{*files_, directory_ / manifest.increments[0].name, {.access = access_}}.commit();
    OutputFile manifest_file{*files_, manifest_path(), {.replace = true}};
    manifest_file.write(manifest.text());
    manifest_file.finish();
    try {
      manifest_file.commit();
      append_to(manifest.increments[0].name, 0);
    } catch (const Error& error) {
      // A restart might find either manifest, so no more records may be written to either log.
      if (appender_) appender_->fail(error);
      throw;
    }
    remove_parts_other_than(manifest);
  }

 private:
  fs::path manifest_path() const { return directory_ / (name_ + std::string{manifest_suffix}); }

  /// Returns whether it made a new log. An empty directory is replaced while its lock is held, so
  /// that a log which another engine has just made there cannot be lost.
  bool create_unless_present() {
    std::error_code absent;
    const bool exists = fs::exists(directory_, absent);
    const Descriptor lock = exists ? lock_directory(directory_) : Descriptor{};
    if (exists && !list_directory(directory_).empty()) return false;
    Executor executor;
    LogOutput output{
        *files_, directory_, Layout::multi_part, name_, {.replace = exists, .executor = &executor}};
    write_base(*keyspace_, output.begin_base(base_form_of(*keyspace_)), executor);
    output.commit();
    return true;
  }

  void recover_and_append() {
    Executor executor;
    LogFiles log =
        open_multi_part_log(manifest_path(), {.parts = {.reading = {.executor = &executor}}});
    access_ = log.facts.access;
    const LogPart& last = log.parts.back();
    const auto part_name = PartName::parse(last.name);
    const bool can_append = part_name && part_name->kind == PartName::Kind::increment &&
                            last.file && last.file->facts().compression == Compression::none;
    const std::uint64_t size = can_append ? last.file->facts().size.value_or(0) : 0;

    const RecoveryDetails details = recover(*keyspace_, log, executor);
    recovery_ = details.recovery;
    if (!can_append) return rewrite();
    const std::optional<Error>& torn = details.walk.torn_tail;
    if (torn) cut_tail(last.path, *torn->offset());
    append_to(last.name, torn ? *torn->offset() : size);
  }

  /// Syncs the shortened file before anything is appended. Otherwise a power cut could leave new
  /// records mixed with the old tail.
  void cut_tail(const fs::path& path, std::uint64_t size) {
    const auto file = files_->append(path);
    file->truncate(size);
    file->sync();
    file->close();
  }

  void append_to(const std::string& name, std::uint64_t size) {
    auto appender = std::make_unique<Appender>(*keyspace_, files_->append(directory_ / name), size);
    keyspace_->propagation().set_sink(appender.get());
    appender_ = std::move(appender);
  }

  std::uint64_t highest_sequence() const {
    std::uint64_t highest = 0;
    for (const std::string& name : list_directory(directory_)) {
      const auto part = PartName::parse(name);
      if (part && part->log_name == name_) highest = std::max(highest, part->sequence);
    }
    return highest;
  }

  void remove_parts_other_than(const Manifest& manifest) {
    for (const std::string& name : list_directory(directory_)) {
      const auto part = PartName::parse(name);
      const bool is_ours =
          name == name_ || (part && part->log_name == name_) || is_temporary_path(name);
      if (is_ours && !manifest.loads(name)) files_->remove(directory_ / name);
    }
  }

  Keyspace* keyspace_;
  FileSystem* files_;
  fs::path directory_;
  std::string name_;
  FileAccess access_;
  Descriptor lock_;
  Recovery recovery_;
  std::unique_ptr<Appender> appender_;
};

Log::Log(Engine& engine, const std::filesystem::path& directory)
    : state_(std::make_unique<State>(keyspace_of(engine), directory)) {}

Log::~Log() = default;

const Recovery& Log::recovery() const { return state_->recovery(); }

std::uint64_t Log::appended_bytes() const { return state_->appender().size(); }

void Log::rewrite() { state_->rewrite(); }

void Log::sync() { state_->appender().sync(); }

}  // namespace rdbkit::aof
