#include "aof/text/json_lines.hpp"

#include <algorithm>
#include <set>
#include <string>
#include <utility>

#include "aof/text/exported_row.hpp"
#include "aof/text/hex_evidence.hpp"
#include "aof/text/json_rows.hpp"
#include "libcore/base/key_text.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::size_t bytes_weighed_for_hex = 256 * kib;
constexpr std::size_t most_topics_of_doubt = 100;

/// One reading of the rows, from the first to the last.
class JsonPass {
 public:
  JsonPass(TextFile& file, const OpenOptions& options, SourceInfo& info)
      : file_(&file),
        info_(&info),
        rows_(file.cursor()),
        limits_(resolve_settings(options.config, newest_redis()).limits),
        unnamed_format_(options.key_format),
        has_weighed_hex_(options.key_format.has_value()) {}

  void drain_into(KeySink& sink) {
    info_->lost_keys = 0;
    while (find_row()) send_row(sink);
    file_->finish();
    narrow_writers(*info_, [this](const Server& server) {
      return server.features.stream_version >= stream_version_ &&
             (!is_valkeys_ || server.family == Family::valkey);
    });
  }

 private:
  bool find_row() {
    while (!file_->has_stopped()) {
      try {
        return rows_.next(tree_);
      } catch (const Error& error) {
        // An Error that names its file is the input's own, and no more can be read after it.
        if (!error.file().empty()) throw;
        file_->lose(rows_.start().offset, error, [this] { rows_.skip_damage(); });
      }
    }
    return false;
  }

  void send_row(KeySink& sink) {
    RowReader reader{on_doubt_};
    std::optional<std::string_view> library;
    std::optional<ExportedKey> key;
    try {
      const RowOutline row{tree_.root(), reader};
      if (row.is_function()) {
        library = read_library(row, reader);
      } else {
        read_key(row, reader, key);
      }
    } catch (const Error& error) {
      if (!error.file().empty()) throw;
      if (error.key()) ++info_->lost_keys;
      return file_->lose(rows_.start().offset, rows_.start().locate(error), [] {});
    }
    library ? sink.function_library(*library) : send_key(*key, sink);
  }

  std::string_view read_library(const RowOutline& row, RowReader& reader) const {
    const RowField code = row.members().at("value");
    // Code starts with "#!", which gives its hexadecimal away.
    const bool is_hex_code =
        code.value.kind() == JsonKind::string && code.word().starts_with("2321");
    const std::optional<KeyFormat> other =
        unnamed_format_ == KeyFormat::hex ? std::nullopt : unnamed_format_;
    reader.spell_as(row.named_format() ? row.named_format() : is_hex_code ? KeyFormat::hex : other);
    return reader.bytes(code);
  }

  void read_key(const RowOutline& row, RowReader& reader, std::optional<ExportedKey>& key) {
    if (!row.named_format() && row.key_text()) judge_unnamed_format(row);
    reader.spell_as(row.named_format() ? row.named_format() : unnamed_format_);
    key.emplace(row, reader, limits_);
    if (!reader.has_presumed_escapes() || row.is_complete()) return;
    doubt("escapes",
          Error{ErrorKind::unsupported,
                "this edited line names no `key_format`, so each \\xHH is taken for one byte"}
              .with_advice(phrase("if it stands for itself, add {}",
                                  Remedy{Remedy::source_key_format, "utf8"})));
  }

  void judge_unnamed_format(const RowOutline& row) {
    HexEvidence evidence{limits_};
    if (!std::exchange(has_weighed_hex_, true)) {
      evidence.add(row);
      add_rows_ahead(evidence);
      return follow(evidence.verdict());
    }
    if (unnamed_format_ || !is_hex(*row.key_text())) return;
    evidence.add(row);
    if (evidence.verdict() != HexEvidence::Verdict::hex) return;
    doubt("mixed", Error{ErrorKind::unsupported,
                         "this line looks like hexadecimal, but is taken as it stands, like those "
                         "before it"}
                       .with_advice(R"(if it is hexadecimal, add "key_format":"hex" to it)"));
  }

  void add_rows_ahead(HexEvidence& evidence) const {
    ByteReader sample{
        file_->cursor().input().peek(bytes_weighed_for_hex).substr(0, bytes_weighed_for_hex)};
    TextCursor cursor{sample};
    JsonRows ahead = rows_.continued_in(cursor);
    const RowReader::DoubtHandler ignore = [](const std::string&, const Error&) {};
    const RowReader reader{ignore};
    for (JsonTree tree; !sample.at_end();) {
      try {
        if (ahead.next(tree)) evidence.add(RowOutline{tree.root(), reader});
      } catch (const Error&) {
        ahead.skip_damage();  // The sample has ended, or the real read will meet this again.
      }
    }
  }

  void follow(HexEvidence::Verdict verdict) {
    const Remedy as_hex{Remedy::source_key_format, "hex"};
    const Remedy as_text{Remedy::source_key_format, "escaped"};
    if (verdict == HexEvidence::Verdict::unclear) {
      const Error unclear =
          Error{ErrorKind::unsupported,
                "the lines name no `key_format`, and their strings may or may not be hexadecimal"}
              .with_advice(phrase("say which, with {} or {}", as_hex, as_text));
      throw rows_.start().locate(unclear).in_file(info_->file.name);
    }
    if (verdict != HexEvidence::Verdict::hex) return;
    unnamed_format_ = KeyFormat::hex;
    doubt("hex",
          Error{ErrorKind::unsupported,
                "the lines name no `key_format`, and are read as hexadecimal, since their "
                "keys then spell text"}
              .with_advice(phrase("{} confirms that, and {} keeps the digits", as_hex, as_text)));
  }

  void send_key(ExportedKey& key, KeySink& sink) {
    ExportedValue& value = *key.value;
    if (vanishes_when_empty(key.header.type) && value.start().parts == 0) {
      return file_->remark(
          rows_.start(),
          Error{ErrorKind::unsupported, "an empty collection is left out, as on a server"}.in_key(
              std::string{key.header.name}));
    }
    if (value.stream())
      stream_version_ = std::max(stream_version_, value.stream()->least_version());
    is_valkeys_ |= key.is_valkeys;
    key.header.offset = rows_.start().offset;
    try {
      sink.key(key.header, value);
    } catch (Error& error) {
      if (error.key() == key.header.name && !error.offset()) {
        error = rows_.start().locate(error).in_file(info_->file.name);
      }
      throw;
    }
  }

  void doubt(const std::string& topic, const Error& doubt) {
    if (topics_.size() < most_topics_of_doubt && topics_.insert(topic).second) {
      file_->remark(rows_.start(), doubt);
    }
  }

  TextFile* file_;
  SourceInfo* info_;
  JsonRows rows_;
  JsonTree tree_;
  EncodingLimits limits_;
  /// For the rows that name none. While it is empty, they are presumed to be escaped.
  std::optional<KeyFormat> unnamed_format_;
  bool has_weighed_hex_;
  /// Each sort of doubt is voiced once.
  std::set<std::string> topics_;
  RowReader::DoubtHandler on_doubt_ = [this](const std::string& topic, const Error& error) {
    doubt(topic, error);
  };
  unsigned stream_version_ = 1;
  bool is_valkeys_ = false;
};

}  // namespace

JsonLines::JsonLines(std::unique_ptr<InputFile> file, OpenOptions options, RemarkHandler on_remark)
    : file_(std::move(file)),
      options_(std::move(options)),
      on_remark_(std::move(on_remark)),
      info_(describe_text(SourceKind::json_lines, *file_, options_)) {
  if (options_.cuts.empty()) return;
  throw Error{ErrorKind::unsupported, "JSON Lines have no records to stop at or to skip"}
      .in_file(info_.file.name)
      .with_advice(
          phrase("cuts such as {} and {} need a log", Remedy::until_time, Remedy::skip_commands));
}

void JsonLines::drain_into(KeySink& sink) {
  if (std::exchange(has_been_drained_, true)) reopen();
  TextFile text{*file_, options_.salvage, on_remark_, info_};
  JsonPass{text, options_, info_}.drain_into(sink);
}

void JsonLines::reopen() {
  if (file_->input()->has_changed()) {
    throw Error{ErrorKind::system, "the file has changed since it was first read"}.in_file(
        info_.file.name);
  }
  InputOptions again = file_->options();
  again.progress = nullptr;
  file_ = std::make_unique<InputFile>(file_->input(), again);
  on_remark_ = [](const Error& /*given_before*/) {};
}

}  // namespace rdbkit::aof
