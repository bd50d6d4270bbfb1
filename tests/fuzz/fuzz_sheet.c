/* Sample sheets, and with them gzip, encodings, line ends and the spellings of numbers. */
#include "fuzz_sheet.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzz_sheet(fuzz_write("sheet.csv", bytes, size));
    return 0;
}
