#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "libcore/flow/value_sink.hpp"
#include "rdb/format/decoder.hpp"

/// From Redis 8.10 on, hashes with the same field names can share them through a template, and
/// store only their values. A dump defines each template once, and its keys give the template's
/// id. A DUMP payload carries the names itself.
namespace rdbkit::rdb {

struct HashTemplate {
  /// Never empty. They are strictly ascending: shorter ones first, and then by their bytes.
  std::vector<std::string> names;
  std::uint64_t name_bytes = 0;
};

/// By id. An id means nothing outside its file.
using HashTemplates = std::map<std::uint64_t, HashTemplate>;

/// Reads what follows opcode::hash_template, and adds it to `templates`.
void define_template(Decoder& in, HashTemplates& templates);

/// How a hash stores its values.
enum class TemplateValues { listpack, strings };

/// Reads a hash of a dump, and sends it to `sink` as an ordinary one.
///
/// `expanded_bytes` sums the names that the dump's hashes have taken from templates. That sum has
/// the limit of a compressed file's content, since a few bytes can stand for a huge template.
void read_hash_by_template_id(Decoder& in, TemplateValues form, const HashTemplates& templates,
                              std::uint64_t& expanded_bytes, ValueSink& sink);

/// Whether the hash at the decoder's position names a template that is not in `templates`.
/// Consumes nothing.
bool lacks_template(Decoder& in, TemplateValues form, const HashTemplates& templates);

/// Reads a hash of a DUMP payload, and sends it to `sink` as an ordinary one.
void read_hash_with_template(Decoder& in, TemplateValues form, ValueSink& sink);

}  // namespace rdbkit::rdb
