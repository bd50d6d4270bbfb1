#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

/* Where `size` more bytes and a NUL can go, or NULL. */
static char *extend(phl_buffer *buffer, size_t size) {
    phl_error ignored;
    int64_t end = buffer->size + (int64_t)size;
    if (buffer->failed || !PHL_RESERVE(buffer->bytes, buffer->capacity, end + 1, &ignored)) {
        buffer->failed = true;
        return NULL;
    }
    char *room = buffer->bytes + buffer->size;
    buffer->size = end;
    buffer->bytes[end] = '\0';
    return room;
}

void phl_buffer_append(phl_buffer *buffer, const void *bytes, size_t size) {
    char *room = extend(buffer, size);
    if (room != NULL && size > 0) {
        memcpy(room, bytes, size);
    }
}

void phl_buffer_append_text(phl_buffer *buffer, const char *text) {
    phl_buffer_append(buffer, text, strlen(text));
}

static void append_formatted(phl_buffer *buffer, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    char brief[256];
    int length = vsnprintf(brief, sizeof brief, format, arguments);
    char *room = extend(buffer, (size_t)PHL_MAX(length, 0));
    if (room != NULL && length > 0 && length < (int)sizeof brief) {
        memcpy(room, brief, (size_t)length + 1);
    } else if (room != NULL && length > 0) {
        vsnprintf(room, (size_t)length + 1, format, again);
    }
    va_end(again);
}

void phl_buffer_printf(phl_buffer *buffer, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    append_formatted(buffer, format, arguments);
    va_end(arguments);
}

const char *phl_buffer_text(const phl_buffer *buffer) {
    return buffer->size == 0 ? "" : buffer->bytes;
}

bool phl_buffer_check(const phl_buffer *buffer, phl_error *error) {
    return !buffer->failed || phl_out_of_memory(error);
}

void phl_buffer_free(phl_buffer *buffer) {
    free(buffer->bytes);
    *buffer = (phl_buffer){0};
}

char *phl_format(phl_error *error, const char *format, ...) {
    phl_buffer buffer = {0};
    va_list arguments;
    va_start(arguments, format);
    append_formatted(&buffer, format, arguments);
    va_end(arguments);
    if (!phl_buffer_check(&buffer, error)) {
        phl_buffer_free(&buffer);
    }
    return buffer.bytes;
}

void phl_append_format(char *text, size_t size, const char *format, ...) {
    size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
}

void phl_append_clause(char *text, size_t size, const char *format, va_list arguments) {
    size_t before = strlen(text);
    if (before > 0) {
        phl_append_format(text, size, "; ");
    }
    size_t used = strlen(text);
    if (vsnprintf(text + used, size - used, format, arguments) <= 0) {
        text[before] = '\0';
    }
}
