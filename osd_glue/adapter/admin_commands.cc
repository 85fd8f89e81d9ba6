#include "osd_glue/adapter/admin_commands.h"

#include <algorithm>
#include <sstream>

#include "osd_glue/adapter/mounted_store.h"

namespace tandem::glue {
namespace {

void show_metrics(MountedStore& store, std::string_view /*input*/, ceph::Formatter& out) {
  const std::vector<Metric> metrics = store.engine().metrics();
  out.open_object_section("metrics");
  for (const Metric& metric : metrics) out.dump_unsigned(metric.name, metric.value);
  out.close_section();
}

void drain(MountedStore& store, std::string_view /*input*/, ceph::Formatter& /*out*/) {
  store.engine().drain_journal();
}

void commit_parity(MountedStore& store, std::string_view /*input*/, ceph::Formatter& /*out*/) {
  store.engine().commit_parity();
}

void attach(MountedStore& store, std::string_view /*input*/, ceph::Formatter& /*out*/) {
  store.attach_linked();
}

void flush(MountedStore& store, std::string_view /*input*/, ceph::Formatter& /*out*/) {
  store.engine().flush_cache();
}

template <CacheMode kMode>
void set_mode(MountedStore& store, std::string_view /*input*/, ceph::Formatter& /*out*/) {
  store.engine().set_cache_mode(kMode);
}

void change_settings(MountedStore& store, std::string_view input, ceph::Formatter& /*out*/) {
  SettingValues values;
  std::istringstream lines{std::string(input)};
  for (std::string line; std::getline(lines, line);) {
    const size_t equals = line.find('=');
    if (equals == std::string::npos) throw Error(EINVAL, "'{}' is not NAME=VALUE", line);
    values[line.substr(0, equals)] = line.substr(equals + 1);
  }
  if (values.empty()) throw Error(EINVAL, "no setting was given; use 'tandem settings --set'");
  store.change_settings(values);
}

struct Command {
  std::string_view name;
  std::string_view help;
  void (*run)(MountedStore& store, std::string_view input, ceph::Formatter& out);
};

constexpr Command kCommands[] = {
    {"tandem metrics", "show TandemStore's metrics as of now", show_metrics},
    {"tandem drain", "move all that is in TandemStore's journal to the data device", drain},
    {"tandem flush", "start to write the SSD cache's dirty blocks back", flush},
    {"tandem cache writeback", "keep small writes in the SSD cache",
     set_mode<CacheMode::writeback>},
    {"tandem cache writethrough", "put them on the HDD too", set_mode<CacheMode::writethrough>},
    {"tandem cache passthrough", "go past the SSD cache", set_mode<CacheMode::passthrough>},
    {"tandem commit-parity", "put the array's logged parity on its SSDs", commit_parity},
    {"tandem set", "change settings, given as lines of NAME=VALUE in the input", change_settings},
    {"tandem attach", "take on the array's new and returned devices, and rebuild them", attach},
};

}  // namespace

AdminCommands::AdminCommands(CephContext* context, MountedStore& store)
    : socket_(*context->get_admin_socket()), store_(store) {
  // This fails only for a second store in one process, which then leaves them to the first.
  for (const Command& command : kCommands)
    socket_.register_command(command.name, this, command.help);
}

AdminCommands::~AdminCommands() { socket_.unregister_commands(this); }

void AdminCommands::call_async(std::string_view command, const Arguments& /*arguments*/,
                               ceph::Formatter* formatter, const ceph::bufferlist& in,
                               Reply reply) {
  int result = 0;
  std::string reason;
  try {
    const auto* known = std::ranges::find(kCommands, command, &Command::name);
    if (known == std::end(kCommands)) throw Error(EINVAL, "unknown command {}", command);
    std::string input;
    for (const ceph::bufferptr& piece : in.buffers()) input.append(piece.c_str(), piece.length());
    known->run(store_, input, *formatter);
  } catch (const Error& error) {
    result = -error.code();
    reason = error.what();
  }
  ceph::bufferlist out;
  reply(result, reason, out);
}

}  // namespace tandem::glue
