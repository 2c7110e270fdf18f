#include "net/connection.hpp"

#include <openssl/x509v3.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <utility>  // before Asio 1.74, which forgets it
#include <vector>

// clang-format off
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/ssl.hpp>
// clang-format on

#include "libcore/base/bytes.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/io/input_file.hpp"
#include "rdbkit/context.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::net {
namespace {

namespace asio = boost::asio;
using SocketError = boost::system::error_code;
using AnyProtocol = asio::generic::stream_protocol;

Error connection_failure(const Address& address, const std::string& cause) {
  return {ErrorKind::system, "cannot connect to " + address.text() + ": " + cause};
}

Error unreachable(const Address& address, const SocketError& error) {
  return connection_failure(address, error.message()).as_transient();
}

std::vector<AnyProtocol::endpoint> resolve_address(asio::io_context& io, const Address& address) {
  if (address.is_unix_socket()) {
    if (address.host.size() >= sizeof(sockaddr_un::sun_path)) {
      throw connection_failure(address, "the path is too long for a socket");
    }
    return {asio::local::stream_protocol::endpoint{address.host}};
  }
  SocketError error;
  const auto found = asio::ip::tcp::resolver{io}.resolve(
      address.host, std::to_string(address.port), asio::ip::tcp::resolver::numeric_service, error);
  if (error) throw unreachable(address, error);
  std::vector<AnyProtocol::endpoint> endpoints;
  for (const auto& entry : found) endpoints.emplace_back(entry.endpoint());
  return endpoints;
}

bool is_ip_address(const std::string& host) {
  SocketError error;
  asio::ip::make_address(host, error);
  return !error;
}

bool certificate_is_for(X509* certificate, const std::string& name) {
  if (certificate == nullptr || name.empty()) return false;
  if (is_ip_address(name)) return X509_check_ip_asc(certificate, name.c_str(), 0) == 1;
  return X509_check_host(certificate, name.data(), name.size(),
                         X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS, nullptr) == 1;
}

/// Calls `use` with a file's text and an error code. If it sets the code, throws an Error that says
/// that the file is not `what`.
template <class Use>
void use_pem_file(const std::filesystem::path& path, std::string_view what, Use use) {
  const std::string text = read_text_file(path);
  SocketError error;
  use(asio::buffer(text), error);
  if (!error) return;
  throw Error{ErrorKind::usage, "it is not " + std::string{what} + " (" + error.message() + ")"}
      .in_file(path.string());
}

/// Without a callback for the passphrase, OpenSSL would ask for it on the terminal.
void set_passphrase(asio::ssl::context& context, std::string passphrase) {
  context.set_password_callback(
      [passphrase = std::move(passphrase)](std::size_t, auto) { return passphrase; });
}

bool is_encrypted_pem(asio::const_buffer pem) {
  const std::string_view text{static_cast<const char*>(pem.data()), pem.size()};
  return text.find("ENCRYPTED") != std::string_view::npos;
}

asio::ssl::context make_tls_context(const TlsOptions& options) {
  asio::ssl::context context{asio::ssl::context::tls_client};
  SSL_CTX_set_min_proto_version(context.native_handle(), TLS1_2_VERSION);
  context.set_verify_mode(options.skips_verification ? asio::ssl::verify_none
                                                     : asio::ssl::verify_peer);
  set_passphrase(context, {});
  if (options.authorities.empty()) {
    context.set_default_verify_paths();
  } else {
    use_pem_file(options.authorities, "a certificate in PEM", [&](auto pem, SocketError& error) {
      context.add_certificate_authority(pem, error);
    });
  }
  if (options.certificate.empty()) return context;
  use_pem_file(options.certificate, "a certificate in PEM",
               [&](auto pem, SocketError& error) { context.use_certificate_chain(pem, error); });
  use_pem_file(options.private_key.empty() ? options.certificate : options.private_key,
               "the certificate's private key in PEM", [&](auto pem, SocketError& error) {
                 if (options.get_passphrase && is_encrypted_pem(pem)) {
                   set_passphrase(context, options.get_passphrase());
                 }
                 context.use_private_key(pem, asio::ssl::context::pem, error);
               });
  return context;
}

}  // namespace

struct Network::State {
  std::optional<asio::ssl::context> tls;
  std::string server_name;
  bool verifies = true;
  std::stop_token stop;
  asio::io_context io{1};
  /// Without this, wait() would return at once when no operation is under way.
  asio::executor_work_guard<asio::io_context::executor_type> keep_running{io.get_executor()};
};

Network::Network(const std::optional<TlsOptions>& tls, std::stop_token stop)
    : state_(std::make_unique<State>()) {
  state_->stop = std::move(stop);
  if (!tls) return;
  state_->tls = make_tls_context(*tls);
  state_->server_name = tls->server_name;
  state_->verifies = !tls->skips_verification;
}

Network::~Network() = default;

void Network::poll() { state_->io.poll(); }

void Network::wait(std::chrono::microseconds limit) {
  step(limit);
  poll();
}

void Network::step(std::chrono::microseconds limit) { state_->io.run_one_for(limit); }

/// Each operation that is under way holds a share of this state, so it may outlive its Connection.
struct Connection::State : std::enable_shared_from_this<State> {
  State(Network::State& shared, std::chrono::microseconds patience)
      : network(&shared), timeout(patience), socket(shared.io) {}

  /// Runs the operation that `start` begins until it ends or the timeout passes. Throws Cancelled
  /// if the job is asked to stop first.
  template <class Start>
  SocketError await(Start start) {
    std::optional<SocketError> outcome;
    start([&outcome](const SocketError& error) { outcome = error; });
    using std::chrono::steady_clock;
    constexpr std::chrono::milliseconds between_looks_at_stop{10};
    const auto deadline = steady_clock::now() + timeout;
    while (!outcome && !network->stop.stop_requested() && steady_clock::now() < deadline) {
      network->io.run_one_until(std::min(deadline, steady_clock::now() + between_looks_at_stop));
    }
    if (outcome) return *outcome;
    // Closing makes the operation end at once. Its handler must run while `outcome` still exists.
    close();
    while (!outcome) network->io.run_one();
    if (network->stop.stop_requested()) throw Cancelled{};
    return asio::error::timed_out;
  }

  void connect(const Address& address) {
    SocketError error = asio::error::host_not_found;
    for (const AnyProtocol::endpoint& endpoint : resolve_address(network->io, address)) {
      close();
      error = await([&](auto done) { socket.async_connect(endpoint, done); });
      if (!error) break;
    }
    if (error) throw unreachable(address, error);
    if (!address.is_unix_socket()) socket.set_option(asio::ip::tcp::no_delay{true}, error);
  }

  void shake_hands(const Address& address, const CertificateNames& names) {
    SSL* session = tls.emplace(socket, *network->tls).native_handle();
    const std::string& host = names.announced.empty() ? address.host : names.announced;
    std::string name = network->server_name.empty() ? host : network->server_name;
    if (!is_ip_address(name)) {
      SSL_ctrl(session, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, name.data());
    }
    const SocketError error =
        await([&](auto done) { tls->async_handshake(asio::ssl::stream_base::client, done); });
    const long verdict = SSL_get_verify_result(session);
    if (network->verifies && verdict != X509_V_OK) {
      throw connection_failure(address, std::string{"its certificate is not trusted ("} +
                                            X509_verify_cert_error_string(verdict) + ")")
          .with_advice(phrase("name the authority that signed it with {}", Remedy::authorities));
    }
    if (error) {
      throw connection_failure(address, "the TLS handshake failed (" + error.message() + ")")
          .with_advice(phrase("a port without TLS takes redis://, and some servers need {}",
                              Remedy::certificate))
          .as_transient();
    }
    if (!network->verifies) return;
    X509* certificate = SSL_get0_peer_certificate(session);
    const auto fits = [certificate](const std::string& each) {
      return certificate_is_for(certificate, each);
    };
    const bool host_fits = network->server_name.empty() && fits(address.host);
    if (!host_fits && !fits(name) && !fits(names.announced) && !fits(names.of_cluster)) {
      throw connection_failure(address, "its certificate is not for the host name " + quote(name))
          .with_advice(phrase("use the name on the certificate in the URL, or give it with {}",
                              Remedy::server_name));
    }
  }

  void keep_reading() {
    auto arrived = [self = shared_from_this()](const SocketError& error, std::size_t size) {
      self->received.append(self->arriving.data(), size);
      if (!error) return self->keep_reading();
      const bool closed = error == asio::error::eof || error == asio::ssl::error::stream_truncated;
      self->failure = closed ? "the server closed it" : error.message();
    };
    if (tls) return tls->async_read_some(asio::buffer(arriving), std::move(arrived));
    socket.async_read_some(asio::buffer(arriving), std::move(arrived));
  }

  /// A failed write is not reported here. Reading fails too, but first delivers any error reply
  /// that the server sent before it hung up.
  void keep_writing() {
    if (left == leaving.size()) {
      leaving.clear();
      leaving.swap(queued);
      left = 0;
    }
    if (leaving.empty()) return;
    auto written = [self = shared_from_this()](const SocketError& error, std::size_t size) {
      self->left += size;
      self->sent += size;
      if (!error) self->keep_writing();
    };
    if (tls) return tls->async_write_some(asio::buffer(leaving) + left, std::move(written));
    socket.async_write_some(asio::buffer(leaving) + left, std::move(written));
  }

  void close() {
    SocketError ignored;
    socket.close(ignored);
  }

  Network::State* network;
  std::chrono::microseconds timeout;
  AnyProtocol::socket socket;
  std::optional<asio::ssl::stream<AnyProtocol::socket&>> tls;

  std::string queued;
  /// The bytes of the write that is under way, if any. The first `left` of them have been sent.
  std::string leaving;
  std::size_t left = 0;
  std::uint64_t sent = 0;
  std::array<char, 64 * kib> arriving{};
  std::string received;
  std::string failure;
};

Connection::Connection(Network& network, const Address& address, const CertificateNames& names,
                       std::chrono::microseconds timeout)
    : state_(std::make_shared<State>(*network.state_, timeout)) {
  state_->connect(address);
  if (network.state_->tls) state_->shake_hands(address, names);
  state_->keep_reading();
}

Connection::~Connection() { state_->close(); }

void Connection::write(std::string_view bytes) { state_->queued.append(bytes); }

void Connection::flush() {
  if (state_->leaving.empty()) state_->keep_writing();
}

std::size_t Connection::unsent() const {
  return state_->queued.size() + state_->leaving.size() - state_->left;
}

std::uint64_t Connection::sent() const { return state_->sent; }

std::string& Connection::received() { return state_->received; }

const std::string& Connection::failure() const { return state_->failure; }

}  // namespace rdbkit::net
