/* A Zarr group with one array. After a byte of choices come the group's metadata, the array's
 * metadata and the array's first chunk, with a NUL after each of the first two. */
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "fuzz_volume.h"

enum { PARTS = 3 };

typedef struct member {
    char path[PATH_MAX];
} member;

static member path_of(const char *name) {
    member found;
    snprintf(found.path, sizeof found.path, "%s/%s", fuzz_folder(), name);
    return found;
}

static void put(const char *name, const void *bytes, size_t size) {
    FILE *file = fopen(path_of(name).path, "wb");
    fuzz_require(file != NULL && fwrite(bytes, 1, size, file) == size && fclose(file) == 0,
                 "the input can be written");
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static const char *const names[2][PARTS] = {{".zattrs", "0/.zarray", "0/0.0.0"},
                                                {"zarr.json", "0/zarr.json", "0/c.0.0.0"}};
    if (size < 1) {
        return 0;
    }
    fuzz_require(mkdir(path_of("0").path, 0700) == 0, "a folder can be made");
    put(".zgroup", "{}", 2);
    for (size_t part = 0, start = 1; part < PARTS && start < size; part++) {
        size_t rest = size - start;
        size_t length = part < PARTS - 1 ? strnlen((const char *)bytes + start, rest) : rest;
        put(names[bytes[0] & 1][part], bytes + start, length);
        start += length + 1;
    }
    fuzz_volume(fuzz_folder(), &(phl_volume_hints){.channel = {bytes[0] & 2, 1},
                                                   .dataset = bytes[0] & 4 ? "0" : NULL,
                                                   .cache_budget = bytes[0] & 8 ? 200 : 1 << 24});
    for (int part = 0; part < PARTS; part++) {
        unlink(path_of(names[bytes[0] & 1][part]).path);
    }
    unlink(path_of(".zgroup").path);
    rmdir(path_of("0").path);
    return 0;
}
