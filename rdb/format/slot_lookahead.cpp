#include "rdb/format/slot_lookahead.hpp"

#include "libcore/flow/key_flow.hpp"
#include "rdb/format/reader.hpp"
#include "rdb/format/type_bytes.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {
namespace {

bool is_record_before_keys(std::uint8_t byte, RdbFormat format) {
  const bool is_slot_import = byte == opcode::key_metadata && format.dialect == Dialect::valkey;
  return byte == opcode::select_db || byte == opcode::size_hint || byte == opcode::slot_info ||
         byte == opcode::aux || byte == opcode::function_library || byte == opcode::module_aux ||
         byte == opcode::hash_template || is_slot_import;
}

}  // namespace

void look_ahead_for_slot_record(ByteReader& input, SourceInfo& info) {
  constexpr std::size_t selection_and_slot_bytes = 64;
  ByteReader ahead{input.peek(selection_and_slot_bytes)};
  SourceInfo seen;
  seen.format = info.format;
  RecordParser records{ahead, seen};
  DiscardingSink none;
  try {
    while (!seen.has_slot_records && !ahead.at_end() &&
           is_record_before_keys(byte_at(ahead.window().data()), info.format.value())) {
      records.read_record(none);
    }
  } catch (const Error&) {
    return;  // The bytes at hand end here, or whoever reads the dump gets the same error.
  }
  info.has_slot_records |= seen.has_slot_records;
  info.has_slot_opcode |= seen.has_slot_opcode;
}

}  // namespace rdbkit::rdb
