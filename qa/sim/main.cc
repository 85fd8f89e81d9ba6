#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <csignal>
#include <cstring>
#include <string_view>

#include "kv/base/error.h"
#include "kv/base/units.h"
#include "qa/sim/random.h"
#include "qa/sim/simulation.h"

namespace tandem::sim {
namespace {

constexpr std::string_view kUsage = R"(Usage: tandem-sim [OPTION]...
Runs the engine on simulated devices, through crashes and media faults.

  --seed N        the first seed (default 1)
  --seeds N       run this many seeds (default 1)
  --power-cuts N  run seeds until there have been this many power cuts
  --shape NAME    use this shape; by default the seeds take the shapes in turn
  --losses        instead, have each array lose every combination of devices that it can
  --twice         run each seed twice, and fail if its I/O differs
  --keep-going    go on after a seed has failed
  --trace         print every action and every request
)";

// No seed needs nearly this long, even under a sanitizer.
constexpr unsigned kHangSeconds = 600;
constexpr uint64_t kProgressCuts = 5'000;

struct Arguments {
  uint64_t seed = 1;
  uint64_t seeds = 1;
  uint64_t power_cuts = 0;
  const model::Shape* shape = nullptr;
  bool losses = false;
  bool twice = false;
  bool keep_going = false;
  bool trace = false;
  bool help = false;
};

uint64_t parse_number(std::string_view option, std::string_view text) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || end != text.end()) {
    throw Error(EINVAL, "{} needs a number, not '{}'", option, text);
  }
  return value;
}

const model::Shape* parse_shape(std::string_view name) {
  std::string known;
  for (const model::Shape& shape : model::shapes()) {
    if (shape.name == name) return &shape;
    known += fmt::format(" {}", shape.name);
  }
  throw Error(EINVAL, "there is no shape '{}'; the shapes are:{}", name, known);
}

Arguments parse(std::span<char*> words) {
  Arguments arguments;
  for (size_t i = 1; i < words.size(); ++i) {
    const std::string_view option = words[i];
    const auto value = [&] { return ++i < words.size() ? words[i] : ""; };
    // clang-format off
    if (option == "--seed") arguments.seed = parse_number(option, value());
    else if (option == "--seeds") arguments.seeds = parse_number(option, value());
    else if (option == "--power-cuts") arguments.power_cuts = parse_number(option, value());
    else if (option == "--shape") arguments.shape = parse_shape(value());
    else if (option == "--losses") arguments.losses = true;
    else if (option == "--twice") arguments.twice = true;
    else if (option == "--keep-going") arguments.keep_going = true;
    else if (option == "--trace") arguments.trace = true;
    else if (option == "--help") arguments.help = true;
    else throw Error(EINVAL, "unknown option '{}'; try --help", option);
    // clang-format on
  }
  return arguments;
}

// Ready-made, so that a signal handler can print it.
std::array<char, 4096> repeat_line;

void print_repeat_line() {
  std::ignore = write(STDERR_FILENO, repeat_line.data(), std::strlen(repeat_line.data()));
}

void on_fatal_signal(int number) {
  const std::string_view verdict =
      number == SIGALRM ? "FAILED: it hangs\n" : "FAILED: it crashed\n";
  std::ignore = write(STDERR_FILENO, verdict.data(), verdict.size());
  print_repeat_line();
  std::signal(number, SIG_DFL);
  std::raise(number);
}

std::vector<const model::Shape*> chosen_shapes(const Arguments& arguments) {
  std::vector<const model::Shape*> shapes;
  for (const model::Shape& shape : model::shapes()) {
    if (arguments.shape && arguments.shape != &shape) continue;
    if (!arguments.losses || shape.parity > 0) shapes.push_back(&shape);
  }
  if (shapes.empty()) throw Error(EINVAL, "--losses needs a shape with parity");
  return shapes;
}

int run(const char* program, const Arguments& arguments) {
  Report report{.tracing = arguments.trace};
  uint64_t digest = 0;
  uint64_t failures = 0;
  const std::vector<const model::Shape*> shapes = chosen_shapes(arguments);
  const uint64_t seeds = arguments.seeds * (arguments.losses ? shapes.size() : 1);
  const auto simulate = arguments.losses ? simulate_losses : simulate_life;
  for (uint64_t seed = arguments.seed;
       report.seeds < seeds || report.power_cuts < arguments.power_cuts; ++seed) {
    const model::Shape& shape = *shapes[seed % shapes.size()];
    const std::string line = fmt::format(
        "  repeat with: {} --seed {} --shape {}{}{} --trace\n", program, seed, shape.name,
        arguments.losses ? " --losses" : "", arguments.twice ? " --twice" : "");
    repeat_line[line.copy(repeat_line.data(), repeat_line.size() - 1)] = '\0';
    const uint64_t cuts_before = report.power_cuts;
    alarm(kHangSeconds);
    try {
      const uint64_t result = simulate(seed, shape, report);
      Report again{.tracing = arguments.trace};
      if (arguments.twice && simulate(seed, shape, again) != result) {
        throw Error(EINVAL, "the same seed gave other I/O the second time");
      }
      digest = Random(digest ^ result).next();
    } catch (const std::exception& error) {
      fmt::print(stderr, "seed {} FAILED: {}\n", seed, error.what());
      print_repeat_line();
      ++failures;
      if (!arguments.keep_going) break;
    }
    if (cuts_before / kProgressCuts != report.power_cuts / kProgressCuts) {
      fmt::print(stderr, "{} power cuts, up to seed {}\n", report.power_cuts, seed);
    }
  }
  report.print();
  fmt::print("digest of all I/O: {:016x}\n", digest);
  fmt::print("seeds: {} passed, {} failed\n", report.seeds - failures, failures);
  return failures == 0 ? 0 : 1;
}

}  // namespace
}  // namespace tandem::sim

int main(int argc, char** argv) try {
  using namespace tandem;
  const sim::Arguments arguments = sim::parse({argv, static_cast<size_t>(argc)});
  if (arguments.help) {
    fmt::print("{}", sim::kUsage);
    return 0;
  }
  // Otherwise page faults on memory just given back to the kernel take most of the time.
  mallopt(M_MMAP_THRESHOLD, 32 * kMiB);
  mallopt(M_TRIM_THRESHOLD, kGiB);
  for (const int number : {SIGABRT, SIGALRM, SIGFPE, SIGSEGV}) {
    // A sanitizer's handler says more, so it stays.
    struct sigaction current{};
    sigaction(number, nullptr, &current);
    if (current.sa_handler == SIG_DFL) std::signal(number, sim::on_fatal_signal);
  }
  return sim::run(argv[0], arguments);
} catch (const std::exception& error) {
  std::fprintf(stderr, "tandem-sim: %s\n", error.what());
  return 2;
}
