#pragma once

#include <pthread.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <iosfwd>
#include <mutex>
#include <set>
#include <string>
#include <string_view>

#include "osd_glue/pacific/buffer.h"

// What the host offers a store: its log, configuration, counters and admin socket.

namespace ceph {

// Only the leading slots: no object of this class is made here.
class Formatter {
 public:
  static Formatter* create(std::string_view type, std::string_view default_type,
                           std::string_view fallback);
  void flush(bufferlist& out);

  virtual ~Formatter() = default;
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
  virtual void dump_unsigned(std::string_view name, uint64_t value) = 0;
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
};
static_assert(sizeof(Entry) == 40);

class Log {
 public:
  void submit_entry(Entry&& entry);  // Copies it.
  void flush();
};

}  // namespace ceph::logging

class AdminSocketHook {
 public:
  struct Arguments;
  using Reply = std::function<void(int, const std::string&, ceph::bufferlist&)>;

  virtual int call(std::string_view command, const Arguments& arguments, ceph::Formatter* formatter,
                   std::ostream& errors, ceph::bufferlist& out) = 0;
  virtual void call_async(std::string_view command, const Arguments& arguments,
                          ceph::Formatter* formatter, const ceph::bufferlist& in, Reply reply) = 0;
  virtual ~AdminSocketHook() = default;
};

class AdminSocket {
 public:
  int register_command(std::string_view command, AdminSocketHook* hook, std::string_view help);
  void unregister_commands(const AdminSocketHook* hook);  // Waits for a call under way.
};

class ConfigValues;

struct md_config_t {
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

// Ceph reaches most members inline, so they are found by offset. See probe_ceph_context.
class CephContext {
 public:
  AdminSocket* get_admin_socket();
  PerfCountersCollection* get_perfcounters_collection();

  const ConfigValues& config_values() { return *at<ConfigValues>(0x8); }
  const md_config_t& config() { return *at<md_config_t>(0x35e8); }
  std::recursive_mutex& config_mutex() { return *at<std::recursive_mutex>(0x37b0); }
  logging::Log* log() { return *at<logging::Log*>(0x3808); }
  AdminSocket* admin_socket_member() { return *at<AdminSocket*>(0x3888); }
  PerfCountersCollection* perf_counters_member() { return *at<PerfCountersCollection*>(0x3898); }

 private:
  template <typename T>
  T* at(size_t offset) {
    return reinterpret_cast<T*>(reinterpret_cast<char*>(this) + offset);
  }
};

}  // namespace ceph::common

using CephContext = ceph::common::CephContext;

extern "C" int g_code_env;
inline bool host_is_daemon() { return g_code_env == 1; }

// Adds the disks beneath a kernel device name such as "dm-3".
void get_raw_devices(const std::string& name, std::set<std::string>* disks);
