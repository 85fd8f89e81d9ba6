// Preloaded into ceph-osd or ceph-objectstore-tool, this teaches ObjectStore::create one more
// type. It needs libc alone, so that it is harmless in every other process that inherits it.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <gnu/lib-names.h>
#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "osd_glue/pacific/release.h"

#ifndef __x86_64__
#error "The jump below and the declarations of Ceph's types are for x86-64."
#endif

#define REFUSE(format, ...) \
  dprintf(STDERR_FILENO, "tandemstore: cannot run in this program: " format "\n", __VA_ARGS__)

// The start of libstdc++'s std::string.
typedef struct {
  const char* data;
  size_t size;
} CxxString;

typedef void* CreateFunction(void* context, const CxxString* type, const CxxString* data,
                             const CxxString* journal, unsigned flags);
typedef void* EntryPoint(void* context, const CxxString* data, unsigned flags);

// jmp *0(%rip), and the address that it reads.
typedef struct __attribute__((packed)) {
  uint8_t instruction[6];
  CreateFunction* target;
} Jump;

static const char kType[] = "tandemstore";
static const char kLibrary[] = "libtandemstore.so";

static char library_path[PATH_MAX];
static CreateFunction* host_create;
static Jump host_code;  // What the jump replaced.
static pthread_mutex_t patch_mutex = PTHREAD_MUTEX_INITIALIZER;

static CreateFunction create_store;
static const Jump kJump = {{0xff, 0x25}, create_store};

static const char* ask_host(const char* symbol) {
  const char* (*function)(void) = dlsym(RTLD_DEFAULT, symbol);
  return function ? function() : "unknown";
}

static const char* host_version(void) { return ask_host("_Z19ceph_version_to_strv"); }

static bool patch_host(const Jump* code) {
  const uintptr_t address = (uintptr_t)host_create;
  const uintptr_t page = address & -(uintptr_t)sysconf(_SC_PAGESIZE);
  const size_t length = address + sizeof *code - page;
  if (mprotect((void*)page, length, PROT_READ | PROT_WRITE | PROT_EXEC) != 0) {
    REFUSE("ObjectStore::create cannot be redirected: %s. Under systemd, this OSD's unit needs %s",
           strerror(errno), "MemoryDenyWriteExecute=false");
    return false;
  }
  memcpy((void*)address, code, sizeof *code);
  mprotect((void*)page, length, PROT_READ | PROT_EXEC);
  return true;
}

// The library binds to libc before the host, so a replaced malloc would meet libc's free.
static bool host_uses_libc_malloc(void) {
  // Bound as the host's calls are. dlsym would miss a replacement that has a hidden version.
  void* host_malloc = (void*)malloc;
  void* libc = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
  if (libc && dlsym(libc, "malloc") == host_malloc) return true;
  Dl_info owner;
  REFUSE("malloc comes from %s, and only glibc's is supported",
         dladdr(host_malloc, &owner) ? owner.dli_fname : "an unknown library");
  return false;
}

static void* create_tandemstore(void* context, const CxxString* data, unsigned flags) {
  if (!host_uses_libc_malloc()) return NULL;
  // DEEPBIND keeps our RocksDB from binding to the older one that the host exports, and NOW
  // finds a missing symbol of Ceph's before the store starts.
  void* library = dlopen(library_path, RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
  EntryPoint* entry_point = library ? dlsym(library, "tandemstore_create") : NULL;
  if (entry_point) return entry_point(context, data, flags);
  char reason[PATH_MAX];
  snprintf(reason, sizeof reason, "%s", dlerror());
  REFUSE("the store's library does not load into Ceph %s: %s", host_version(), reason);
  return NULL;
}

static void* create_store(void* context, const CxxString* type, const CxxString* data,
                          const CxxString* journal, unsigned flags) {
  if (type->size == strlen(kType) && memcmp(type->data, kType, type->size) == 0) {
    return create_tandemstore(context, data, flags);
  }
  // Putting the host's code back for the call spares decoding and moving its instructions.
  void* store = NULL;
  pthread_mutex_lock(&patch_mutex);
  if (patch_host(&host_code)) {
    store = host_create(context, type, data, journal, flags);
    patch_host(&kJump);
  }
  pthread_mutex_unlock(&patch_mutex);
  return store;
}

// Done at load, because the OSD changes its working directory.
static bool locate_library(void) {
  Dl_info self;
  char loader_path[PATH_MAX];
  if (!dladdr(kType, &self) || !realpath(self.dli_fname, loader_path)) return false;
  const int directory_length = (int)(strrchr(loader_path, '/') - loader_path);
  return snprintf(library_path, sizeof library_path, "%.*s/%s", directory_length, loader_path,
                  kLibrary) < (int)sizeof library_path;
}

static bool has_room_for_jump(void* function) {
  Dl_info info;
  const ElfW(Sym)* symbol = NULL;
  return dladdr1(function, &info, (void**)&symbol, RTLD_DL_SYMENT) && symbol &&
         symbol->st_size >= sizeof(Jump);
}

// After a refusal the host is unchanged: its own stores work, and it rejects ours as unknown.
__attribute__((constructor)) static void install(void) {
  host_create = dlsym(RTLD_DEFAULT, TANDEM_CEPH_CREATE_SYMBOL);
  if (!host_create && !dlsym(RTLD_DEFAULT, "_ZTV11ObjectStore")) return;

  // This comes first: later releases return a smart pointer under the very same symbol.
  const char* release = ask_host("_Z19ceph_release_to_strv");
  if (strcmp(release, TANDEM_CEPH_RELEASE) != 0) {
    REFUSE("unknown Ceph ABI: release %s, version %s. Supported is %s, tested as %s", release,
           host_version(), TANDEM_CEPH_RELEASE, TANDEM_CEPH_TESTED_BUILD);
  } else if (!host_create || !has_room_for_jump(host_create)) {
    REFUSE("unknown Ceph ABI: version %s has no ObjectStore::create of the expected form",
           host_version());
  } else if (!locate_library()) {
    REFUSE("the directory of %s cannot be found", kLibrary);
  } else {
    memcpy(&host_code, (void*)host_create, sizeof host_code);
    patch_host(&kJump);
  }
}
