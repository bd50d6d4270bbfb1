#include "runtime/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"

enum { BAR_WIDTH = 24 };

static struct { bool silent, quiet, bar_open; } console;

void phl_log_configure(bool speaks, bool quiet) {
    console.silent = !speaks;
    console.quiet = quiet;
}

static _Thread_local phl_buffer *captured;

void phl_log_capture(phl_buffer *lines) {
    captured = lines;
}

/* A name from a file must not be able to steer the terminal or forge a line. */
static void print_line(const char *prefix, const char *format, va_list arguments) {
    char line[2 * PHL_MESSAGE_SIZE];
    vsnprintf(line, sizeof line, format, arguments);
    for (char *letter = line; *letter != '\0'; letter++) {
        *letter = (unsigned char)*letter < ' ' ? ' ' : *letter;
    }
    if (captured != NULL) {
        phl_buffer_append_text(captured, prefix);
        phl_buffer_append_text(captured, line);
        phl_buffer_append_text(captured, "\n");
    } else {
        fprintf(stderr, "%sphlin: %s%s\n", console.bar_open ? "\r\033[K" : "", prefix, line);
    }
}

#define PRINT_IF(condition, prefix, format)                                                        \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        if (condition) {                                                                           \
            print_line(prefix, format, arguments);                                                 \
        }                                                                                          \
        va_end(arguments);                                                                         \
    } while (0)

void phl_note(const char *format, ...) {
    PRINT_IF(!console.silent && !console.quiet, "", format);
}

void phl_warn(const char *format, ...) {
    PRINT_IF(!console.silent, "warning: ", format);
}

void phl_log_error(const char *format, ...) {
    PRINT_IF(!console.silent, "error: ", format);
}

phl_log_line phl_warning_line(const char *format, ...) {
    phl_log_line line = {""};
    char message[sizeof line.text - 32];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (!console.silent) {
        snprintf(line.text, sizeof line.text, "%sphlin: warning: %s\n",
                 isatty(STDERR_FILENO) ? "\r\033[K" : "", message);
    }
    return line;
}

phl_progress phl_progress_start(const char *label, int64_t total) {
    double now = phl_seconds();
    return (phl_progress){.label = label, .total = total, .started = now, .last_shown = now};
}

void phl_progress_update(phl_progress *progress, int64_t done, double fraction) {
    double now = phl_seconds();
    double elapsed = now - progress->started;
    if (console.silent || console.quiet || captured != NULL || fraction <= 0 ||
        now - progress->last_shown < 0.1) {
        return;
    }
    bool terminal = isatty(STDERR_FILENO);
    /* Lines in a log thin out as the run grows long. */
    if (!terminal && now - progress->last_shown < PHL_MIN(PHL_MAX(2, elapsed / 4), 300)) {
        return;
    }
    progress->last_shown = now;
    progress->shown = true;
    fraction = PHL_MIN(fraction, 1);
    phl_short_text left = phl_format_duration(elapsed * (1 - fraction) / fraction);
    if (terminal) {
        char bar[BAR_WIDTH + 1] = "";
        for (int i = 0; i < BAR_WIDTH; i++) {
            bar[i] = i < fraction * BAR_WIDTH ? '#' : '-';
        }
        fprintf(stderr, "\r\033[K%s [%s] %lld/%lld, %s left", progress->label, bar, (long long)done,
                (long long)progress->total, left.text);
        console.bar_open = true;
    } else {
        phl_note("%s: %lld of %lld (%.0f%%), %s left", progress->label, (long long)done,
                 (long long)progress->total, 100 * fraction, left.text);
    }
}

void phl_progress_finish(phl_progress *progress) {
    if (progress->shown && console.bar_open) {
        fputs("\r\033[K", stderr);
        console.bar_open = false;
    }
    progress->shown = false;
}

phl_short_text phl_format_bytes(double bytes) {
    static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB", "PB"};
    int unit = 0;
    for (; bytes >= 999.5 && unit + 1 < PHL_LENGTH(units); unit++) {
        bytes /= 1000;
    }
    phl_short_text result;
    snprintf(result.text, sizeof result.text, "%.3g %s", bytes, units[unit]);
    return result;
}

phl_short_text phl_format_duration(double seconds) {
    phl_short_text result;
    if (seconds < 100) {
        snprintf(result.text, sizeof result.text, "%.*f s",
                 seconds < 1    ? 2
                 : seconds < 10 ? 1
                                : 0,
                 seconds);
    } else if (seconds < 6000) {
        snprintf(result.text, sizeof result.text, "%.0f min", seconds / 60);
    } else {
        snprintf(result.text, sizeof result.text, "%.3g h", seconds / 3600);
    }
    return result;
}
