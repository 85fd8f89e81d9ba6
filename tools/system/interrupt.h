#pragma once

#include <chrono>
#include <functional>
#include <string_view>

// Ctrl-C as an exception, so that the code that handles a failure handles it too.
namespace tandem::tools {

// From now on SIGINT, SIGTERM, SIGHUP and SIGPIPE are only noted, for check_interrupt.
void catch_interrupts();

// The first signal noted, or 0.
int interrupt_signal();

// Throws EINTR once a signal was noted, unless the caller is cleaning up after an exception.
void check_interrupt();

// Asks `done` until it says yes. Throws ETIMEDOUT, naming `what`, and EINTR.
void wait_until(std::string_view what, std::chrono::seconds limit,
                const std::function<bool()>& done);

}  // namespace tandem::tools
