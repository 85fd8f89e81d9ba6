#include "tools/system/interrupt.h"

#include <atomic>
#include <csignal>
#include <exception>
#include <thread>

#include "kv/base/error.h"

namespace tandem::tools {
namespace {

std::atomic<int> noted_signal = 0;

void note(int signal) {
  int none = 0;
  noted_signal.compare_exchange_strong(none, signal);
}

}  // namespace

void catch_interrupts() {
  struct sigaction action{};
  action.sa_handler = note;
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    struct sigaction before{};
    sigaction(signal, nullptr, &before);
    const bool under_nohup = signal == SIGHUP && before.sa_handler == SIG_IGN;
    if (!under_nohup) sigaction(signal, &action, nullptr);
  }
}

int interrupt_signal() { return noted_signal; }

void check_interrupt() {
  if (noted_signal != 0 && std::uncaught_exceptions() == 0) throw Error(EINTR, "interrupted");
}

void wait_until(std::string_view what, std::chrono::seconds limit,
                const std::function<bool()>& done) {
  const auto deadline = std::chrono::steady_clock::now() + limit;
  while (!done()) {
    check_interrupt();
    if (std::chrono::steady_clock::now() > deadline) {
      throw Error(ETIMEDOUT, "gave up waiting for {} after {} s", what, limit.count());
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
}

}  // namespace tandem::tools
