#pragma once

typedef struct phl_number_text {
    char text[32];
} phl_number_text;

/* The fewest of 15, 16 or 17 digits that read back exactly; "inf", "-inf" or "nan" otherwise. */
phl_number_text phl_format_number(double value);
