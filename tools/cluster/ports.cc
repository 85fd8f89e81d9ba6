#include "tools/cluster/ports.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include <random>

#include "kv/base/error.h"
#include "tools/system/files.h"

namespace tandem::tools {
namespace {

// Above Ceph's own range for OSDs. Those of the other daemons come next, and end below Linux's
// range for outgoing connections.
constexpr uint16_t kFirstPort = 20000;
constexpr uint16_t kLastPort = kFirstPort + kDaemonPortOffset - 1;

bool succeeds(int (*call)(int, const sockaddr*, socklen_t), uint16_t port) {
  const Descriptor probe(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket");
  // As Ceph does, so that connections of the last run do not count.
  const int on = 1;
  setsockopt(probe.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  const sockaddr_in address{
      .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  return call(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

}  // namespace

bool is_free(uint16_t port) { return succeeds(bind, port); }

bool is_listening(uint16_t port) { return succeeds(connect, port); }

uint16_t pick_port() {
  std::random_device random;
  for (int attempt = 0; attempt < 100; ++attempt) {
    const uint16_t port = std::uniform_int_distribution<uint16_t>(kFirstPort, kLastPort)(random);
    if (is_free(port)) return port;
  }
  throw Error(EADDRINUSE, "found no free port on 127.0.0.1 from {} to {}", kFirstPort, kLastPort);
}

}  // namespace tandem::tools
