/* phlin generate: its flags are not settings of a study, so it reads them itself. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/output_file.h"
#include "base/spelling.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "generate/set.h"
#include "runtime/log.h"

enum { DEFAULT_COUNT = 600, MOST_SAMPLES = 100000000, SMALLEST_SIZE = 16, LARGEST_SIZE = 32768 };

/* The flags as typed; NULL where not given. */
typedef struct generate_flags {
    const char *kind, *output, *count, *seed, *size, *test_fraction;
    bool force, quiet, help;
} generate_flags;

static bool print_help(phl_error *error) {
    phl_output_file file;
    bool ok = phl_output_open(&file, NULL, error);
    if (ok) {
        fputs("Usage: phlin generate KIND [OPTIONS]\n\n"
              "Writes one of the paper's synthetic sets, with samples.csv and a study.yaml that\n"
              "is ready to run.\n\nKinds:\n",
              file.stream);
        for (const phl_set_kind *kind = phl_set_kinds; kind->name != NULL; kind++) {
            fprintf(file.stream, "  %-22s  %s\n", kind->name, kind->description);
        }
        fprintf(file.stream,
                "\nOptions:\n"
                "  -o, --output FOLDER     where the set goes (a folder named after the kind)\n"
                "  --count N               samples in all; the classes take turns (%d)\n"
                "  --test-fraction NUMBER  share marked as test (1/3; 1/6 for the regression)\n"
                "  --size N                width of the images; walkers scale with the area (%d)\n"
                "  --seed N                the same seed gives the same files (0)\n"
                "  --force                 replace a sheet and a study that are in the folder\n"
                "  -q, --quiet             print only warnings and errors\n"
                "  -h, --help              print this help\n",
                DEFAULT_COUNT, PHL_PAPER_IMAGE_SIZE);
    }
    return phl_output_close(&file, ok, error);
}

static const char **value_slot(generate_flags *flags, const char *word) {
    const struct {
        const char *flag, **slot;
    } slots[] = {{"-o", &flags->output},     {"--output", &flags->output},
                 {"--count", &flags->count}, {"--seed", &flags->seed},
                 {"--size", &flags->size},   {"--test-fraction", &flags->test_fraction}};
    for (int i = 0; i < PHL_LENGTH(slots); i++) {
        if (phl_is_flag(word, slots[i].flag)) {
            return slots[i].slot;
        }
    }
    return NULL;
}

static bool read_flags(int count, char *const *words, generate_flags *flags, phl_error *error) {
    for (int i = 0; i < count; i++) {
        const char *word = words[i], **slot = value_slot(flags, word);
        if (slot != NULL) {
            const char *equals = strchr(word, '=');
            *slot = equals != NULL ? equals + 1 : i + 1 < count ? words[++i] : "";
            if (**slot == '\0') {
                return PHL_FAIL(error, PHL_BAD_SETTINGS, "%s needs a value", word);
            }
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            flags->help = true;
        } else if (strcmp(word, "--quiet") == 0 || strcmp(word, "-q") == 0) {
            flags->quiet = true;
        } else if (strcmp(word, "--force") == 0) {
            flags->force = true;
        } else if (word[0] != '-' && flags->kind == NULL) {
            flags->kind = word;
        } else {
            return PHL_FAIL(error, PHL_BAD_SETTINGS,
                            "generate does not take '%s'; see phlin generate --help", word);
        }
    }
    return true;
}

static bool find_kind(const char *name, const phl_set_kind **found, phl_error *error) {
    for (const phl_set_kind *kind = phl_set_kinds; name != NULL && kind->name != NULL; kind++) {
        if (phl_spelling_distance(name, strlen(name), kind->name) == 0) {
            *found = kind;
            return true;
        }
    }
    phl_buffer names = {0};
    for (const phl_set_kind *kind = phl_set_kinds; kind->name != NULL; kind++) {
        phl_buffer_printf(&names, "%s%s", kind == phl_set_kinds ? "" : ", ", kind->name);
    }
    if (name == NULL) {
        phl_error_set(error, PHL_BAD_SETTINGS, "generate needs a kind of set: %s",
                      phl_buffer_text(&names));
    } else {
        phl_error_set(error, PHL_BAD_SETTINGS, "'%s' is no kind of set; the kinds are %s", name,
                      phl_buffer_text(&names));
    }
    phl_buffer_free(&names);
    return false;
}

/* Here and below, NULL text leaves the value as it is. */
static bool read_whole(const char *flag, const char *text, long long least, long long most,
                       int64_t *value, phl_error *error) {
    if (text == NULL) {
        return true;
    }
    char *end;
    errno = 0;
    *value = strtoll(text, &end, 10);
    return (errno == 0 && *end == '\0' && *value >= least && *value <= most) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "%s takes a whole number from %lld to %lld, not '%s'",
                    flag, least, most, text);
}

static bool read_test_fraction(const char *text, double *value, phl_error *error) {
    if (text == NULL) {
        return true;
    }
    char *end;
    *value = strtod(text, &end);
    return (*end == '\0' && *value >= 0 && *value <= 1) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "--test-fraction takes a number from 0 to 1, not '%s'",
                    text);
}

static bool make_request(const generate_flags *flags, phl_set_request *request, phl_error *error) {
    const phl_set_kind *kind;
    if (!find_kind(flags->kind, &kind, error)) {
        return false;
    }
    if (flags->size != NULL && !phl_kind_has_images(kind)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "--size is for images, and %s has point clouds",
                        kind->name);
    }
    *request = (phl_set_request){.kind = kind,
                                 .folder = flags->output != NULL ? flags->output : kind->name,
                                 .count = DEFAULT_COUNT,
                                 .image_size = PHL_PAPER_IMAGE_SIZE,
                                 .test_fraction = kind->test_fraction,
                                 .overwrite = flags->force};
    return read_whole("--count", flags->count, 1, MOST_SAMPLES, &request->count, error) &&
           read_whole("--seed", flags->seed, 0, INT64_MAX, &request->seed, error) &&
           read_whole("--size", flags->size, SMALLEST_SIZE, LARGEST_SIZE, &request->image_size,
                      error) &&
           read_test_fraction(flags->test_fraction, &request->test_fraction, error);
}

bool phl_generate_command(const phl_comm *comm, int count, char *const *words, phl_error *error) {
    generate_flags flags = {0};
    phl_set_request request;
    if (!read_flags(count, words, &flags, error)) {
        return false;
    }
    if (flags.help) {
        return print_help(error);
    }
    phl_log_configure(comm->rank == 0, flags.quiet);
    return make_request(&flags, &request, error) && phl_generate_set(comm, &request, error);
}
