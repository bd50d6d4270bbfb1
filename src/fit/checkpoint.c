#include "fit/checkpoint.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/output_file.h"
#include "base/path.h"
#include "runtime/log.h"
#include "runtime/stop.h"

static const char FOLDER[] = "fit.checkpoints";

enum { PIECE_BYTES = 1 << 16 };

static const double USUAL_INTERVAL = 30;
static const double SHARE_OF_TIME_LIMIT = 0.1;

/* A resumed fit loses its warm starts, and with them its last bits. Smaller matrices promise the
 * same bits, and their fits fit into any sensible time limit. */
static const double LEAST_LIMITED_BYTES = 16e6;

bool phl_checkpoints_open(const phl_problem *problem, phl_digest fit, phl_checkpoints *checkpoints,
                          phl_error *error) {
    double bytes =
        sizeof(double) * (double)problem->table.count * (double)problem->layout.cell_count;
    double limit = bytes >= LEAST_LIMITED_BYTES ? problem->settings->time_limit : NAN;
    *checkpoints =
        (phl_checkpoints){phl_format(error, "%s/%s/%s", problem->settings->output, FOLDER,
                                     phl_format_digest(fit).text),
                          phl_seconds(), fmin(USUAL_INTERVAL, SHARE_OF_TIME_LIMIT * limit)};
    return checkpoints->folder != NULL;
}

void phl_checkpoints_close(phl_checkpoints *checkpoints, bool finished) {
    if (finished && checkpoints->folder != NULL) {
        phl_remove_partial(checkpoints->folder, &(phl_error){0});
    }
    free(checkpoints->folder);
    checkpoints->folder = NULL;
}

void phl_remove_all_checkpoints(const char *output) {
    phl_error ignored;
    char *folder = phl_path_join(output, FOLDER, &ignored);
    if (folder != NULL) {
        phl_remove_partial(folder, &ignored);
    }
    free(folder);
}

bool phl_checkpoints_due(const phl_checkpoints *checkpoints) {
    return checkpoints != NULL && phl_seconds() - checkpoints->started >= checkpoints->interval;
}

static char *path_of(const phl_checkpoints *checkpoints, phl_step step, phl_error *error) {
    return phl_format(error, "%s/%s-%" PRId64 "-%" PRId64 "-%" PRId64, checkpoints->folder,
                      step.name, step.numbers[0], step.numbers[1], step.numbers[2]);
}

static size_t piece_at(const phl_saved_array *array, int64_t first) {
    return (size_t)PHL_MIN(PIECE_BYTES, array->bytes - first);
}

static void write_arrays(FILE *stream, phl_saved_arrays arrays) {
    phl_digest checksum = {0};
    for (const phl_saved_array *array = arrays.items; array < arrays.items + arrays.count;
         array++) {
        for (int64_t first = 0; first < array->bytes; first += PIECE_BYTES) {
            const char *piece = (const char *)array->items + first;
            checksum = phl_digest_add(checksum, piece, piece_at(array, first));
            fwrite(piece, 1, piece_at(array, first), stream);
        }
    }
    fwrite(&checksum, sizeof checksum, 1, stream);
}

void phl_checkpoint_save(const phl_checkpoints *checkpoints, const phl_comm *comm, phl_step step,
                         phl_saved_arrays arrays) {
    if (!phl_checkpoints_due(checkpoints)) {
        return;
    }
    phl_error error;
    phl_output_file file = {0};
    char *path = comm->rank == 0 ? path_of(checkpoints, step, &error) : NULL;
    bool ok = path != NULL && phl_make_folder(checkpoints->folder, &error) &&
              phl_output_open(&file, path, &error);
    if (ok) {
        write_arrays(file.stream, arrays);
    }
    if (phl_output_close(&file, ok, &error)) {
        phl_stop_note_progress();
    } else if (comm->rank == 0) {
        phl_warn("the fit's progress is not saved: %s", error.message);
    }
    free(path);
}

bool phl_checkpoint_exists(const phl_checkpoints *checkpoints, const phl_comm *comm, phl_step step,
                           bool *exists, phl_error *error) {
    *exists = false;
    if (checkpoints == NULL) {
        return true;
    }
    char *path = path_of(checkpoints, step, error);
    *exists = path != NULL && comm->rank == 0 && access(path, F_OK) == 0;
    bool ok = path != NULL && PHL_ANY_RANK(comm, exists, error);
    free(path);
    return ok;
}

/* Checks the file, and with `fills` also copies it into the arrays. */
static bool read_arrays(FILE *stream, phl_saved_arrays arrays, bool fills) {
    char scratch[PIECE_BYTES];
    phl_digest checksum = {0};
    phl_digest stored;
    bool ok = fseek(stream, 0, SEEK_SET) == 0;
    for (const phl_saved_array *array = arrays.items; array < arrays.items + arrays.count;
         array++) {
        for (int64_t first = 0; ok && first < array->bytes; first += PIECE_BYTES) {
            char *piece = fills ? (char *)array->items + first : scratch;
            ok = fread(piece, piece_at(array, first), 1, stream) == 1;
            checksum = ok ? phl_digest_add(checksum, piece, piece_at(array, first)) : checksum;
        }
    }
    return ok && fread(&stored, sizeof stored, 1, stream) == 1 && fgetc(stream) == EOF &&
           phl_digest_equal(stored, checksum);
}

static bool load(const phl_checkpoints *checkpoints, phl_step step, phl_saved_arrays arrays,
                 bool *found, phl_error *error) {
    char *path = path_of(checkpoints, step, error);
    FILE *stream = path != NULL ? fopen(path, "rbe") : NULL;
    *found = stream != NULL && read_arrays(stream, arrays, false);
    bool ok = path != NULL &&
              (!*found || read_arrays(stream, arrays, true) ||
               PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: cannot be read a second time", path));
    if (stream != NULL) {
        fclose(stream);
    }
    free(path);
    return ok;
}

bool phl_checkpoint_load(const phl_checkpoints *checkpoints, const phl_comm *comm, phl_step step,
                         phl_saved_arrays arrays, bool *found, phl_error *error) {
    *found = false;
    return checkpoints == NULL ||
           ((comm->rank != 0 || load(checkpoints, step, arrays, found, error)) &&
            PHL_ANY_RANK(comm, found, error));
}
