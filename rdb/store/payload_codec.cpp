#include "rdb/store/payload_codec.hpp"

#include "rdb/format/payload.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::rdb {
namespace {

void check_payload_footer(const Server& server, std::string_view payload) {
  RdbFormat format;
  try {
    format = payload_format(payload);
  } catch (const Error& error) {
    throw Error{ErrorKind::unsupported, error.cause()};
  }
  if (!server.loads(format)) {
    throw Error{ErrorKind::unsupported, server.title() + " does not load " + format.header()};
  }
}

class RdbPayloadCodec final : public PayloadCodec {
 public:
  std::string dump_value(const Profile& profile, const KeyHeader& header,
                         ValueReader& value) const override {
    PayloadEncoder encoder{profile.server, profile.settings.rdbcompression};
    return std::string{encoder.encode(header, value)};
  }

  void restore_value(const Profile& profile, std::string_view payload,
                     KeySink& sink) const override {
    check_payload_footer(profile.server, payload);
    Payload opened{payload};
    sink.key(opened.header(), opened.value());
  }

  std::string dump_functions(const Profile& profile,
                             const std::vector<std::string_view>& libraries) const override {
    PayloadEncoder encoder{profile.server, profile.settings.rdbcompression};
    const std::vector<std::string> codes(libraries.begin(), libraries.end());
    return std::string{encoder.encode_functions(codes)};
  }

  std::vector<std::string> restore_functions(const Profile& profile,
                                             std::string_view payload) const override {
    check_payload_footer(profile.server, payload);
    return read_function_payload(payload);
  }
};

}  // namespace

const PayloadCodec& payload_codec() {
  static const RdbPayloadCodec codec;
  return codec;
}

}  // namespace rdbkit::rdb
