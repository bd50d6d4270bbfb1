#include "store/packed_numbers.h"

#include <string.h>

#include "base/bits.h"
#include "base/cpu.h"
#include "base/memory.h"

enum { RUN = 256 };

typedef union narrow_run {
    int16_t shorts[RUN];
    float floats[RUN];
} narrow_run;

static void widen(const narrow_run *run, int width, int64_t count, double *restrict numbers) {
    for (int64_t i = 0; width == sizeof *run->shorts && i < count; i++) {
        numbers[i] = run->shorts[i];
    }
    for (int64_t i = 0; width == sizeof *run->floats && i < count; i++) {
        numbers[i] = run->floats[i];
    }
}

/* Sets the width, and fills `run` unless that is a double's. */
PHL_INLINE void narrow(const double *numbers, int64_t count, narrow_run *restrict run, int *width) {
    uint64_t lost_by_shorts = 0, lost_by_floats = 0;
    for (int64_t i = 0; i < count; i++) {
        double capped = numbers[i] < INT16_MAX ? numbers[i] : INT16_MAX; /* a NaN too */
        int32_t whole = (int32_t)PHL_MAX(capped, INT16_MIN);
        run->shorts[i] = (int16_t)whole;
        lost_by_shorts |= phl_double_bits(whole) ^ phl_double_bits(numbers[i]);
    }
    for (int64_t i = 0; lost_by_shorts != 0 && i < count; i++) {
        run->floats[i] = (float)numbers[i];
        lost_by_floats |= phl_double_bits(run->floats[i]) ^ phl_double_bits(numbers[i]);
    }
    *width = lost_by_shorts == 0   ? sizeof(int16_t)
             : lost_by_floats == 0 ? sizeof(float)
                                   : sizeof(double);
}

PHL_SIMD_VERSIONS(narrow, (const double *numbers, int64_t count, narrow_run *run, int *width),
                  (numbers, count, run, width));

int64_t phl_packed_bound(int64_t count) {
    return count * (int64_t)sizeof(double) + count / RUN + 1;
}

int64_t phl_pack_numbers(const double *numbers, int64_t count, uint8_t *packed) {
    phl_simd simd = phl_cpu_simd();
    int64_t size = 0;
    for (int64_t first = 0; first < count; first += RUN) {
        int64_t length = PHL_MIN(RUN, count - first);
        narrow_run run;
        int width;
        narrow_versions[simd](numbers + first, length, &run, &width);
        packed[size++] = (uint8_t)width;
        memcpy(packed + size, width == sizeof(double) ? (const void *)(numbers + first) : &run,
               (size_t)(length * width));
        size += length * width;
    }
    return size;
}

bool phl_unpack_numbers(const uint8_t *packed, int64_t size, double *numbers, int64_t count) {
    for (int64_t first = 0; first < count; first += RUN) {
        int64_t length = PHL_MIN(RUN, count - first);
        int width = size > 0 ? *packed : 0;
        if ((width != sizeof(int16_t) && width != sizeof(float) && width != sizeof(double)) ||
            size <= length * width) {
            return false;
        }
        narrow_run run;
        memcpy(width == sizeof(double) ? (void *)(numbers + first) : &run, packed + 1,
               (size_t)(length * width));
        widen(&run, width, length, numbers + first);
        packed += 1 + length * width;
        size -= 1 + length * width;
    }
    return size == 0;
}
