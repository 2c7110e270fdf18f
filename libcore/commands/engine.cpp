#include "rdbkit/engine.hpp"

#include <random>
#include <utility>

#include "libcore/base/text.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/keyspace/process_memory.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

/// A Config takes these policies as LRU, which is right for a file but not for keys that are read.
void refuse_lrm_policy(const Config& config) {
  const std::string policy = to_lower(config.get("maxmemory-policy").value_or(""));
  if (!policy.ends_with("-lrm")) return;
  throw Error{ErrorKind::usage, "the engine does not have the maxmemory-policy " + quote(policy)}
      .with_advice("the nearest are allkeys-lru and volatile-lru");
}

Profile engine_profile(const Config& config, const EngineOptions& options) {
  refuse_lrm_policy(config);
  return {options.server.empty() ? newest_redis() : parse_server(options.server), config};
}

std::uint64_t unpredictable_seed() {
  std::random_device device;
  return std::uint64_t{device()} << 32 | device();
}

}  // namespace

struct Engine::State {
  State(const Config& given, const EngineOptions& options)
      : config(given),
        keyspace(engine_profile(given, options),
                 {.role = options.role,
                  .clock = options.clock,
                  .seed = options.seed ? *options.seed : unpredictable_seed(),
                  .file_system = options.file_system}) {}

  Config config;
  Keyspace keyspace;
  Session own_client{keyspace, Origin::client};
  Session master{keyspace, Origin::master};
};

Client::Client(std::unique_ptr<Session> session) : session_(std::move(session)) {}
Client::Client(Client&& other) noexcept = default;
Client& Client::operator=(Client&& other) noexcept = default;
Client::~Client() = default;

Reply Client::execute(std::span<const std::string_view> command) {
  return session_->execute(command);
}

Reply Client::execute(std::initializer_list<std::string_view> command) {
  return execute(Arguments{command.begin(), command.size()});
}

Engine::Engine(const Config& config, const EngineOptions& options)
    : state_(std::make_unique<State>(config, options)) {}
Engine::Engine(Engine&& other) noexcept = default;
Engine& Engine::operator=(Engine&& other) noexcept = default;
Engine::~Engine() = default;

Reply Engine::execute(std::span<const std::string_view> command) {
  return state_->own_client.execute(command);
}

Reply Engine::execute(std::initializer_list<std::string_view> command) {
  return execute(Arguments{command.begin(), command.size()});
}

Client Engine::connect() {
  return Client{std::make_unique<Session>(state_->keyspace, Origin::client)};
}

Reply Engine::apply(std::uint32_t db, std::span<const std::string_view> record) {
  if (!state_->keyspace.is_database_index(db)) {
    return {.kind = Reply::Kind::error, .text = "ERR DB index is out of range"};
  }
  state_->master.select(db);
  return state_->master.execute(record);
}

void Engine::tick() { state_->keyspace.tick(); }

void Engine::between_events() { state_->keyspace.between_events(); }

Role Engine::role() const { return state_->keyspace.role(); }

void Engine::set_role(Role role) { state_->keyspace.set_role(role); }

void Engine::configure(std::string_view name, std::string_view value) {
  Config changed = state_->config;
  changed.set(name, value);
  refuse_lrm_policy(changed);
  state_->keyspace.set_settings(resolve_settings(changed, state_->keyspace.profile().server));
  state_->config = std::move(changed);
}

void Engine::propagate_to(PropagationSink* sink) { state_->keyspace.propagation().set_sink(sink); }

Statistics Engine::statistics() const { return state_->keyspace.statistics(); }

MemoryReport Engine::memory() const {
  return {.used_memory = state_->keyspace.used_memory(),
          .resident = resident_bytes(),
          .jemalloc_allocated = jemalloc_allocated_bytes()};
}

void Engine::wait_for_background() {
  BackgroundWorkers& workers = state_->keyspace.workers();
  workers.free.wait_until_idle();
  workers.fsync.wait_until_idle();
  workers.close.wait_until_idle();
}

Keyspace& keyspace_of(Engine& engine) { return engine.state_->keyspace; }

const Keyspace& keyspace_of(const Engine& engine) { return engine.state_->keyspace; }

}  // namespace rdbkit
