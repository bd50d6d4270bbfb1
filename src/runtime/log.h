/* Notes and progress on standard error. Only rank 0 prints, so any rank may call these. */
#pragma once

#include <stdint.h>

#include "base/buffer.h"

/* Warnings and errors are printed even when `quiet`. */
void phl_log_configure(bool speaks, bool quiet);

/* Until it is called with NULL, this thread's lines go to `lines`, and it shows no progress. */
void phl_log_capture(phl_buffer *lines);

void phl_note(const char *format, ...) PHL_PRINTF(1);
void phl_warn(const char *format, ...) PHL_PRINTF(1);
void phl_log_error(const char *format, ...) PHL_PRINTF(1);

typedef struct phl_log_line {
    char text[256];
} phl_log_line;

/* What phl_warn would print, for a signal's handler to write later. */
phl_log_line phl_warning_line(const char *format, ...) PHL_PRINTF(1);

/* A bar on a terminal, and a plain line now and then in a log. */
typedef struct phl_progress {
    const char *label;
    int64_t total;
    double started, last_shown;
    bool shown;
} phl_progress;

phl_progress phl_progress_start(const char *label, int64_t total);

/* `fraction` is the share of the work that `done` items make up. */
void phl_progress_update(phl_progress *progress, int64_t done, double fraction);
void phl_progress_finish(phl_progress *progress);

typedef struct phl_short_text {
    char text[32];
} phl_short_text;

phl_short_text phl_format_bytes(double bytes);
phl_short_text phl_format_duration(double seconds);
