#include "rdbkit/rdb.hpp"

#include "libcore/base/executor.hpp"
#include "libcore/flow/role_filter.hpp"
#include "libcore/io/output_file.hpp"
#include "libcore/keyspace/keyspace.hpp"
#include "rdb/format/writer.hpp"
#include "rdb/source/dump_file.hpp"
#include "rdb/store/keyspace_loader.hpp"
#include "rdb/store/keyspace_source.hpp"
#include "rdb/store/payload_codec.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {

Totals load(Engine& engine, const std::filesystem::path& path) {
  Keyspace& keyspace = keyspace_of(engine);
  Executor executor;
  DumpFile dump{std::make_unique<InputFile>(path, InputOptions{.reading = {.executor = &executor}}),
                {.trailer = TrailerRule::refuse_data}};
  KeyspaceLoader loader{keyspace};
  RoleFilter live{keyspace.role(), keyspace.clock().now(), loader};
  try {
    dump.drain_into(live);
    const std::uint64_t keys = loader.commit();
    enable_payloads(engine);
    return {keys, live.expired_keys(), live.expired_fields()};
  } catch (Error& error) {
    error.in_file(dump.info().file.name);
    throw;
  }
}

Totals save(Engine& engine, const std::filesystem::path& path) {
  Keyspace& keyspace = keyspace_of(engine);
  const UnixMs now = keyspace.clock().now();
  Executor executor;
  OutputFile file{keyspace.file_system(), path, {.replace = true, .executor = &executor}};
  Writer writer{file,
                keyspace.profile().server,
                {.saved_at = now,
                 .compress = keyspace.settings().rdbcompression,
                 .checksum = keyspace.settings().rdbchecksum,
                 .executor = &executor}};
  RoleFilter live{keyspace.role(), now, writer};
  KeyspaceSource{keyspace}.drain_into(live);
  writer.finish();
  file.commit();

  keyspace.counters().changes_since_last_save = 0;
  return {keyspace.statistics().keys - live.expired_keys(), live.expired_keys(),
          live.expired_fields()};
}

void enable_payloads(Engine& engine) { keyspace_of(engine).set_payload_codec(payload_codec()); }

}  // namespace rdbkit::rdb
