/* The log of a SkyScan reconstruction, beside two slices. */
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "fuzz_volume.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    char slices[2][PATH_MAX];
    fuzz_write("a_rec.log", bytes, size);
    for (int i = 0; i < 2; i++) {
        snprintf(slices[i], sizeof slices[i], "%s/a_rec%d.pgm", fuzz_folder(), i);
        FILE *file = fopen(slices[i], "wb");
        fuzz_require(file != NULL && fputs("P5 2 2 255 abcd", file) >= 0 && fclose(file) == 0,
                     "a slice can be written");
    }
    fuzz_volume(fuzz_folder(), NULL);
    unlink(slices[0]);
    unlink(slices[1]);
    return 0;
}
