#pragma once

#include <pthread.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iosfwd>
#include <set>
#include <string>
#include <string_view>

#include "osd_glue/ceph/buffer.h"

// What the host offers a store: its log, configuration, counters and admin socket.

namespace ceph {

class Formatter;  // Each release goes on from FormatterSlots in its own way.

// Only the leading slots: no object of this class is made here.
class FormatterSlots {
 public:
  virtual ~FormatterSlots() = default;
  virtual void enable_line_break() = 0;
  virtual void flush(std::ostream& out) = 0;
  virtual void reset() = 0;
  virtual void set_status(int status, const char* name) = 0;
  virtual void output_header() = 0;
  virtual void output_footer() = 0;
  virtual void open_array_section(std::string_view name) = 0;
  virtual void open_array_section_in_ns(std::string_view name, const char* nspace) = 0;
  virtual void open_object_section(std::string_view name) = 0;
  virtual void open_object_section_in_ns(std::string_view name, const char* nspace) = 0;
  virtual void close_section() = 0;
};

// Logs the message with a backtrace and leaves a crash report.
[[noreturn]] void __ceph_abort(const char* file, int line, const char* function,
                               const std::string& message);

}  // namespace ceph

namespace ceph::logging {

class Entry {
 public:
  virtual ~Entry() = default;
  virtual std::string_view strv() const = 0;
  virtual size_t size() const = 0;

  uint64_t unix_nanoseconds = 0;
  bool coarse = true;  // Printed with milliseconds only.
  pthread_t thread = 0;
  int16_t priority = 0;
  int16_t subsystem = 0;
  char thread_name[16] = {};  // Pacific's entry ends before it.
};
static_assert(sizeof(Entry) == 56);

class Log {
 public:
  void submit_entry(Entry&& entry);  // Copies it.
  void flush();
};

}  // namespace ceph::logging

// `Text` is how the release passes an error's text.
template <typename Text>
class AdminHookSlots {
 public:
  struct Arguments;
  using Reply = std::function<void(int, Text, ceph::bufferlist&)>;

  // Only Ceph's own call_async calls this slot, whose parameters differ between releases.
  virtual int call() { return -ENOSYS; }
  virtual void call_async(std::string_view command, const Arguments& arguments,
                          ceph::Formatter* formatter, const ceph::bufferlist& in, Reply reply) = 0;
  virtual ~AdminHookSlots() = default;
};

class AdminSocketHook;

class AdminSocket {
 public:
  int register_command(std::string_view command, AdminSocketHook* hook, std::string_view help);
  void unregister_commands(const AdminSocketHook* hook);  // Waits for a call under way.
};

class ConfigValues;

struct ConfigLayout {
  ptrdiff_t bytes;  // Of md_config_t, which its lock follows.
  int lock_kind;
};

class ConfigTracker {
 public:
  virtual ~ConfigTracker() = default;
  // Ceph asks only about options that cannot change while it runs.
  virtual bool is_tracking(const std::string& /*option*/) const { return false; }
};

struct md_config_t {
  // Any value that is configured goes before it. Aborts for an unknown option.
  void set_val_default(ConfigValues& values, const ConfigTracker& tracker, std::string_view option,
                       const std::string& value);
  int get_val(const ConfigValues& values, std::string_view option, std::string* out) const;
};

namespace ceph::common {

class CephContext;

class PerfCounters {
 public:
  ~PerfCounters();
  void set(int index, uint64_t value);
};

class PerfCountersBuilder {
 public:
  static constexpr int kPriorityUseful = 5;  // The lowest that reaches the manager.
  static constexpr int kUnitBytes = 0;
  static constexpr int kUnitNone = 1;

  // Indices lie strictly between the two bounds.
  PerfCountersBuilder(CephContext* context, const std::string& name, int below, int above);
  ~PerfCountersBuilder();
  void add_u64(int index, const char* name, const char* description, const char* nick, int priority,
               int unit);
  void add_u64_counter(int index, const char* name, const char* description, const char* nick,
                       int priority, int unit);
  PerfCounters* create_perf_counters();

 private:
  [[maybe_unused]] void* state_[16];  // It uses two words; the rest lets it grow.
};

class PerfCountersCollection {
 public:
  void add(PerfCounters* counters);
  void remove(PerfCounters* counters);
};

// See ContextMembers for what has no accessor.
class CephContext {
 public:
  AdminSocket* get_admin_socket();
  PerfCountersCollection* get_perfcounters_collection();
};

}  // namespace ceph::common

using CephContext = ceph::common::CephContext;

extern "C" int g_code_env;
inline bool host_is_daemon() { return g_code_env == 1; }

// Adds the disks beneath a kernel device name such as "dm-3".
void get_raw_devices(const std::string& name, std::set<std::string>* disks);
