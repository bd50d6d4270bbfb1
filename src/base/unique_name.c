#include "base/unique_name.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

/* FNV-1a (Fowler, Noll and Vo). */
static uint64_t add_bytes(uint64_t hash, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * 0x100000001b3;
    }
    return hash;
}

/* Zero where there is no such device, as in a bare container. */
static uint64_t random_bits(void) {
    uint64_t bits = 0;
    int descriptor = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
    if (descriptor >= 0) {
        bits = read(descriptor, &bits, sizeof bits) > 0 ? bits : 0;
        close(descriptor);
    }
    return bits;
}

phl_unique_name phl_new_unique_name(void) {
    static atomic_llong calls;
    char host[256] = "";
    struct timespec now = {0};
    gethostname(host, sizeof host - 1);
    clock_gettime(CLOCK_REALTIME, &now);
    int64_t occasion[] = {getpid(), now.tv_sec, now.tv_nsec, calls++};
    uint64_t bits = add_bytes(0xcbf29ce484222325, host, sizeof host);
    bits = add_bytes(bits, occasion, sizeof occasion) ^ random_bits();
    phl_unique_name name;
    snprintf(name.text, sizeof name.text, "%016" PRIx64, bits);
    return name;
}
