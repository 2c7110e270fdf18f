#include "rdb/format/payload.hpp"

#include "libcore/io/crc64.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {
namespace {

constexpr std::size_t payload_checksum_size = sizeof(std::uint64_t);
constexpr std::size_t payload_footer_size = sizeof(std::uint16_t) + payload_checksum_size;

std::string_view payload_body(std::string_view payload) {
  return payload.substr(0, payload.size() - payload_footer_size);
}

}  // namespace

PayloadEncoder::PayloadEncoder(const Server& target, bool compress)
    : format_(target.format), encoder_(sink_, {.compress = compress}), values_(encoder_, target) {}

void PayloadEncoder::begin() {
  payload_.clear();
  encoder_.reset();
}

std::string_view PayloadEncoder::end() {
  encoder_.fixed(static_cast<std::uint16_t>(format_.version));
  encoder_.flush();
  append_le(payload_, encoder_.checksum());
  return payload_;
}

std::string_view PayloadEncoder::encode(const KeyHeader& header, ValueReader& value) {
  begin();
  values_.write(header, std::nullopt, value);
  return end();
}

std::string_view PayloadEncoder::encode_functions(std::span<const std::string> libraries) {
  begin();
  for (const std::string& code : libraries) {
    encoder_.byte(opcode::function_library);
    encoder_.string(code);
  }
  return end();
}

RdbFormat payload_format(std::string_view payload) {
  if (payload.size() < payload_footer_size) {
    throw Error{ErrorKind::damaged, "the payload is too short to have a version and a checksum"};
  }
  const std::string_view covered = payload.substr(0, payload.size() - payload_checksum_size);
  const auto stored = load_le<std::uint64_t>(covered.data() + covered.size());
  if (stored != 0 && stored != crc64(0, covered)) {
    throw Error{ErrorKind::damaged, "the payload's checksum is wrong"};
  }
  const unsigned version =
      load_le<std::uint16_t>(payload.data() + payload.size() - payload_footer_size);
  if (version <= newest_redis_version) return {Dialect::redis, version};
  if (version == newest_valkey_version) return {Dialect::valkey, version};
  throw Error{ErrorKind::unsupported,
              "the payload has the unknown version " + std::to_string(version)};
}

Payload::Payload(std::string_view payload)
    : format_(payload_format(payload)),
      input_(payload_body(payload)),
      value_(decoder_, read_form()) {
  value_.describe(header_);
  header_.metadata = metadata_;
}

StoredForm Payload::read_form() {
  std::uint8_t type = input_.take_byte();
  if (type == opcode::key_metadata && format_.dialect == Dialect::redis) {
    read_key_metadata(decoder_, metadata_);
    type = input_.take_byte();
  }
  return {format_.dialect, type};
}

std::vector<std::string> read_function_payload(std::string_view payload) {
  payload_format(payload);
  ByteReader input{payload_body(payload)};
  Decoder decoder{input};
  std::vector<std::string> libraries;
  while (!input.at_end()) {
    if (input.take_byte() != opcode::function_library) {
      decoder.fail("the payload holds something other than function libraries");
    }
    libraries.emplace_back(decoder.string());
  }
  return libraries;
}

}  // namespace rdbkit::rdb
