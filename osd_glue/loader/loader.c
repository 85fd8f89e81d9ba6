// Preloaded into ceph-osd or ceph-objectstore-tool, this teaches ObjectStore::create one more
// type. It needs libc alone, so that it is harmless in every other process that inherits it.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <link.h>
#include <malloc.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "osd_glue/loader/host_heap.h"
#include "osd_glue/loader/patch.h"
#include "osd_glue/release/release.h"

#ifndef __x86_64__
#error "The jump below and the declarations of Ceph's types are for x86-64."
#endif

// A build for tests gives another name, for a program that asks for no type but Ceph's own.
#ifndef TANDEM_STORE_TYPE
#define TANDEM_STORE_TYPE "tandemstore"
#endif

#define REFUSE(format, ...) \
  dprintf(STDERR_FILENO, "tandemstore: cannot run in this program: " format "\n", __VA_ARGS__)

// The start of libstdc++'s std::string.
typedef struct {
  const char* data;
  size_t size;
} CxxString;

// The arguments of ObjectStore::create.
typedef struct {
  void* context;
  const CxxString* type;
  const CxxString* data;
  const CxxString* journal;
  unsigned flags;
} Request;

static void* create_store(const Request* request);

// The symbol is the same for both forms. A std::unique_ptr is returned through a hidden argument.
#if TANDEM_CEPH_CREATE_RETURNS_UNIQUE_PTR
static void** redirected_create(void** result, void* context, const CxxString* type,
                                const CxxString* data, const CxxString* journal, unsigned flags) {
  *result = create_store(&(Request){context, type, data, journal, flags});
  return result;
}

static void* call_create(__typeof__(redirected_create)* create, const Request* with) {
  void* store = NULL;
  return *create(&store, with->context, with->type, with->data, with->journal, with->flags);
}
#else
static void* redirected_create(void* context, const CxxString* type, const CxxString* data,
                               const CxxString* journal, unsigned flags) {
  return create_store(&(Request){context, type, data, journal, flags});
}

static void* call_create(__typeof__(redirected_create)* create, const Request* with) {
  return create(with->context, with->type, with->data, with->journal, with->flags);
}
#endif

typedef __typeof__(redirected_create) CreateFunction;
typedef void* EntryPoint(void* context, const CxxString* data, unsigned flags);

// jmp *0(%rip), and the address that it reads.
typedef struct __attribute__((packed)) {
  uint8_t instruction[6];
  CreateFunction* target;
} Jump;

static const char kCreateSymbol[] =
    "_ZN11ObjectStore6createEPN4ceph6common11CephContextE"
    "RKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEESB_SB_j";
static const char kType[] = TANDEM_STORE_TYPE;
static const char kLibrary[] = "libtandemstore.so";

static char library_path[PATH_MAX];
static CreateFunction* host_create;
static Jump host_code;  // What the jump replaced.
static pthread_mutex_t patch_mutex = PTHREAD_MUTEX_INITIALIZER;

static const Jump kJump = {{0xff, 0x25}, redirected_create};

// This library is bound as the host is, so these are the host's, whatever replaces them.
const HostHeap tandem_host_heap = {
    malloc,   calloc, realloc, free,          posix_memalign,
    memalign, valloc, pvalloc, aligned_alloc, malloc_usable_size,
};

static const char* ask_host(const char* symbol) {
  const char* (*function)(void) = dlsym(RTLD_DEFAULT, symbol);
  return function ? function() : "unknown";
}

static const char* host_version(void) { return ask_host("_Z19ceph_version_to_strv"); }

static bool patch_host(const Jump* code) {
  if (tandem_patch_code((void*)host_create, code, sizeof *code)) return true;
  REFUSE("ObjectStore::create cannot be redirected: %s", strerror(errno));
  return false;
}

static void* create_tandemstore(void* context, const CxxString* data, unsigned flags) {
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

static void* create_store(const Request* request) {
  const CxxString* type = request->type;
  if (type->size == strlen(kType) && memcmp(type->data, kType, type->size) == 0) {
    return create_tandemstore(request->context, request->data, request->flags);
  }
  // Putting the host's code back for the call spares decoding and moving its instructions.
  void* store = NULL;
  pthread_mutex_lock(&patch_mutex);
  if (patch_host(&host_code)) {
    store = call_create(host_create, request);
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
  host_create = dlsym(RTLD_DEFAULT, kCreateSymbol);
  if (!host_create && !dlsym(RTLD_DEFAULT, "_ZTV11ObjectStore")) return;

  // This comes first: releases return different things under the very same symbol.
  const char* release = ask_host("_Z19ceph_release_to_strv");
  if (strcmp(release, TANDEM_CEPH_RELEASE) != 0) {
    REFUSE("unknown Ceph ABI: release %s, version %s. This build is for %s, tested as %s", release,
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
