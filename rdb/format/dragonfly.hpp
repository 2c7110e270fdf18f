#pragma once

#include <string>
#include <string_view>

#include "libcore/flow/key_flow.hpp"
#include "rdb/format/decoder.hpp"

/// What Dragonfly adds to the dumps that it saves with SAVE RDB.
namespace rdbkit::rdb::dragonfly {

/// ReJSON-RL in version 3, which is the text of a document. Dragonfly's JSON flows as that.
inline constexpr ModuleId json_module{0x45E2'5238'DF91'2C03};

void read_json(Decoder& in, ValueSink& sink);
void skip_json(Decoder& in);
void read_hash_with_deadlines(Decoder& in, ValueSink& sink);

/// Sends the whole key, since the sink must know of the members' deadlines before it gets them. So
/// the set is held meanwhile, on disk if it is huge.
void send_set_with_deadlines(Decoder& in, const KeyHeader& header, KeySink& sink);

/// These are not laid out as RedisBloom's types are, so they can only be passed over.
void skip_bloom_filter(Decoder& in);
void skip_bloom_filter_in_pieces(Decoder& in);
void skip_count_min_sketch(Decoder& in);
void skip_top_k(Decoder& in);
void skip_cuckoo_filter(Decoder& in);

/// Reads what follows opcode::dragonfly_key_flags. Returns such as "its memcached flags 7", or an
/// empty text if the flags say nothing.
std::string read_key_flags(Decoder& in);

/// Throws Error with kind `unsupported` if the dump is one of the .dfs files of a snapshot. Its
/// leading aux fields must have been read.
void refuse_snapshot_part(const SourceInfo& dump);

/// What to do about such a file.
inline constexpr std::string_view snapshot_advice =
    "load the snapshot into Dragonfly, and write one .rdb file with SAVE RDB";

}  // namespace rdbkit::rdb::dragonfly
